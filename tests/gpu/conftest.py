import pytest

from tests.gpu import wheel

# On a CPU each new kernel takes a second or more to compile, so these wait for --thorough.
_SLOW = (
    "test_every_method", "test_every_rule", "test_the_command", "test_a_few_k", "5000", "printed",
    "expectile", "GARCH", "Student", "test_rows_take_turns", "compiles[default", "stream[False",
)  # fmt: skip
_KEPT = "tail_index-gpd", "tail_index-lp", "refined_weissman", "[stability"


@pytest.fixture(autouse=True)
def _spared(request):
    name = request.node.name
    slow = any(x in name for x in _SLOW) and not any(x in name for x in _KEPT)
    on_host = name.startswith("test_a_call_has_a_kernel") or not wheel.INSTALLED
    if slow and not on_host and not request.config.getoption("--thorough"):
        pytest.skip("its kernels are slow to compile; pass --thorough")


@pytest.fixture
def cupy():
    return wheel.runnable()


@pytest.fixture
def counted(cupy):
    """A function that runs a call twice, and gives what the second asked of the device."""
    if not (gpu := wheel.emulator()):
        pytest.skip("a GPU's launches are not counted")

    def count(call):
        call()
        gpu.count.clear()
        call()
        return gpu.count.copy()

    return count
