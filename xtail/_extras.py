"""Import an optional dependency, or say how to install it."""

import importlib
from types import ModuleType


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, which the extra named `extra` provides for `purpose`."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed; "
            f'in a clone of xtail, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
