"""The real CuPy: on a GPU, or else on the CPU through a tool beside the checkout, which counts."""

import functools
import importlib.util
import subprocess
import sys

import pytest

from tests.shared_data import SHARED

INSTALLED = "cupy" not in sys.modules and importlib.util.find_spec("cupy") is not None
TOOL = SHARED / "tools" / "cupy_on_cpu"


@functools.cache
def emulator():
    """None on a GPU, or without the tool. It must be loaded before CuPy, hence the child."""
    probe = [sys.executable, "-c", "import cupy; assert cupy.is_available()"]
    if (
        not INSTALLED
        or not TOOL.exists()
        or not subprocess.run(probe, capture_output=True).returncode
    ):
        return None
    sys.path.append(str(TOOL))
    return importlib.import_module("cupy_on_cpu")


def imported():
    if not INSTALLED:
        pytest.skip("the real CuPy is not installed; .ci/gpu runs these tests")
    emulator()
    return importlib.import_module("cupy")


def runnable():
    cupy = imported()
    if not emulator() and not cupy.is_available():
        pytest.skip(
            "CuPy has no device, and ../shared/tools/cupy_on_cpu is not beside the checkout"
        )
    return cupy
