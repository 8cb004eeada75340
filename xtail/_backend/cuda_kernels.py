"""Compile CUDA source through CuPy."""

import functools

import cupy


@functools.cache
def can_compile() -> bool:
    """False for the stand-ins that give CuPy's interface with no compiler behind it."""
    try:
        cupy.RawKernel('extern "C" __global__ void xtail_empty() {}', "xtail_empty").compile()
    except (NotImplementedError, AttributeError):
        return False
    return True
