import os
import re
from importlib import metadata

# Several virtual CPU devices, for the tests of sharding. JAX reads this when it starts.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "4")
# The tests compile hundreds of small programs and run each once: optimising them is a waste.
# JAX 0.10 also has an older emitter that compiles twice as fast; later ones abort on that flag.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_backend_optimization_level=0"
    + " --xla_cpu_use_fusion_emitters=false"
    * any(found.version.startswith("0.10.") for found in metadata.distributions(name="jaxlib")),
)

import hypothesis
import pytest

from tests.backends import BACKENDS

hypothesis.settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")


_CORE = "tail_index-hill", "corrected_weissman]", "test_expectiles_on_every_backend", "test_roots"
# Another method runs nearly all the code of each of these.
_COVERED = re.compile(
    r"_parent|corrected_port|quantile-(kaplan|trimmed)|tail_index-(truncated|epd|gpd_|port|kaplan)"
)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run every test in all JAX settings")


def pytest_collection_modifyitems(config, items):
    """Compiling is most of the suite's time. Every test runs on JAX eagerly in float64 and under
    jit in float32; the other two pairings run on a core of tests, unless --thorough. Nor
    does a method that another covers run on more than NumPy."""

    def spare(item):
        backend = getattr(getattr(item, "callspec", None), "params", {}).get("backend")
        on_numpy = getattr(backend, "library", "numpy") == "numpy" and "/estimators/" in item.nodeid
        if _COVERED.search(item.nodeid) and not on_numpy:
            return True
        crossed = getattr(backend, "library", None) == "jax" and backend.jit != backend.single
        return crossed and not any(name in item.nodeid for name in _CORE)

    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=[item for item in items if spare(item)])
        items[:] = [item for item in items if not spare(item)]


@pytest.fixture(params=BACKENDS, ids=str)
def backend(request):
    """Each backend in turn; see `tests.backends`."""
    with request.param.active():
        yield request.param


@pytest.fixture
def jax():
    """JAX, in double precision."""
    module = pytest.importorskip("jax")
    with module.enable_x64(True):
        yield module
