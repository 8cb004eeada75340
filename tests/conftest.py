import os

# Several virtual CPU devices, for the tests of sharding. JAX reads this when it starts.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "4")
# The tests compile hundreds of small programs and run each once: optimising them is a waste.
os.environ.setdefault(
    "XLA_FLAGS", "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false"
)

import hypothesis
import pytest

from tests.backends import BACKENDS

hypothesis.settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")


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
