import pytest

from tests.gpu import wheel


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
