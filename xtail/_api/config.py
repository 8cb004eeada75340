"""Say how this installation computes."""

import platform
import sys

from xtail._backend import fusing
from xtail._backend.threads import thread_count

_LIBRARIES = "numpy", "scipy", "llvmlite", "jax", "torch"


def show_config() -> None:
    """Print whether NumPy input takes the fused path or the plain one, and why; then the threads,
    the cache of compiled code, and the versions in use."""
    from importlib import metadata

    from xtail._backend.native import cache, compiler

    mode, machine = fusing.mode(), compiler.machine()
    fused = machine is not None and mode != "never"
    if machine and fused:
        calls = "every call that can be traced" if mode == "always" else "large batches"
        path = f"fused for {calls} ({machine.vectors}, {machine.cpu})"
    else:
        path = f"plain, since {compiler.obstacle() or 'XTAIL_FUSED=never'}"
    installed = (found for name in _LIBRARIES for found in metadata.distributions(name=name))
    facts = {
        "xtail": sys.modules["xtail"].__version__,
        "NumPy input": path,
        "Threads": thread_count(native=fused),
        "Code cache": cache.folder() or "none",
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "Libraries": ", ".join(f"{found.name} {found.version}" for found in installed),
    }
    print(*(f"{name:12} {fact}" for name, fact in facts.items()), sep="\n")
