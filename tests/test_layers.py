"""Imports point down the layers, and nothing is public by accident."""

import ast
import importlib
import pkgutil
from pathlib import Path

import pytest

import xtail

ROOT = Path(xtail.__file__).parent
LAYERS = [
    {"__main__"},
    {"_cli"},
    {"_report"},
    {"_files", "plot"},
    {"_papers"},
    {"_simulation"},
    {"distributions", "theory"},
    {"_api"},
    {"_pipeline"},
    {"_inputs"},
    {"_results"},
    {"_series"},
    {"_rules", "_intervals", "_cautions"},
    {"_estimators"},
    {"_kernels"},
    {"_backend"},
    {"_status", "_caution", "_extras", "_csv"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
SOURCES = [path for path in sorted(ROOT.rglob("*.py")) if path != ROOT / "__init__.py"]


def part_of(path):
    return path.relative_to(ROOT).parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def home(name):
    """The part of the package that a dotted name under `xtail` comes from."""
    _, _, rest = name.partition(".")
    first = rest.partition(".")[0]
    if first in DEPTH:
        return first
    if first in xtail.__all__:
        return getattr(xtail, first).__module__.split(".")[1]
    return "_simulation"  # the package itself, whose highest eager part this is


def test_imports_point_down():
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in SOURCES
        for name in imports(path)
        if name.partition(".")[0] == "xtail"
        and home(name) != part_of(path)
        and DEPTH[home(name)] <= DEPTH[part_of(path)]
    ]
    assert not upward


def test_only_the_backend_knows_the_array_libraries():
    libraries = {"jax", "cupy", "cupyx", "torch", "array_api_compat"}
    knowing = {
        part_of(path)
        for path in SOURCES
        if libraries & {name.partition(".")[0] for name in imports(path)}
    }
    assert knowing == {"_backend"}


PUBLIC = ["xtail", "xtail.distributions", "xtail.plot", "xtail.theory"]


def test_the_public_modules_are_these():
    found = [m.name for m in pkgutil.walk_packages([str(ROOT)], "xtail.") if "._" not in m.name]
    assert ["xtail", *sorted(found)] == PUBLIC


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_declared_and_documented(name):
    module = importlib.import_module(name)
    assert {name for name in vars(module) if not name.startswith("_")} <= set(module.__all__)
    assert all(getattr(module, name).__doc__ for name in module.__all__)
