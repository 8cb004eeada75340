"""Describe a function by its code and by the values that it reads, alike in every process.

Comments, docstrings, line numbers and the names of locals do not count. What a function reads from
a file or from the environment cannot be seen.
"""

import contextlib
import dis
import hashlib
import numbers
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

import numpy as np

from xtail._backend import is_array, to_host

Fingerprint = dict[str, str]  # for each part, by its name in the code: a number, or a hash
Parts = Iterable[tuple[str, Any]]

_TRUSTED = {"xtail", "numpy", "scipy", "jax", "jaxlib", "cupy", "cupyx", "torch", "pandas"}
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_NAMED = 64  # the most entries of a dict or an object that are named one by one
_DEEPEST = 60
_IDLE = {"NOP", "RESUME", "EXTENDED_ARG", "NOT_TAKEN"}
_CLASS_NOISE = {"__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def fingerprint(**roots: Any) -> Fingerprint:
    walk = _Walk()
    for name, x in roots.items():
        walk.visit(name, x, 0)
    return walk.found


def settled(before: Fingerprint, after: Fingerprint) -> Fingerprint:
    """Leave out what the function itself has changed, such as a count of its calls."""
    return {name: x for name, x in after.items() if before.get(name, x) == x}


def changes(old: Fingerprint, new: Fingerprint) -> list[str]:
    """Each difference, in words. A part that comes or goes changes the part that holds it."""
    differing = [(name, old[name], x) for name, x in new.items() if old.get(name, x) != x]
    return [
        f"{name} has changed" if "#" in was + now else f"{name} was {was} and is now {now}"
        for name, was, now in differing
    ]


def names_in(function: Any) -> set[str]:
    """The globals and attributes that the caller's own code in `function` mentions."""
    walk = _Walk()
    walk.visit("", function, 0)
    return walk.names


class _Walk:
    def __init__(self) -> None:
        self.found: Fingerprint = {}
        self.names: set[str] = set()
        self.seen: dict[int, Any] = {}  # the objects are held, so that no id is used twice

    def visit(self, name: str, x: Any, depth: int) -> None:
        if x is None or isinstance(x, numbers.Number):
            self.found[name] = str(x)
        elif isinstance(x, str | bytes):
            self.found[name] = _hashed(x)
        elif id(x) not in self.seen and depth < _DEEPEST:
            self.seen[id(x)] = x
            own, parts = self._opened(x)
            parts = list(parts)
            self.found[name] = _hashed(own, [key for key, _ in parts])
            for key, part in parts:
                self.visit(name + key, part, depth + 1)
            # Only functions and classes are shared by design; equal data may be shared by chance.
            if isinstance(x, tuple | frozenset | np.dtype):
                del self.seen[id(x)]

    def _whole(self, x: Any) -> Fingerprint:
        """All of a container, for one hash."""
        found, self.found = self.found, {}
        for i, item in enumerate(x):
            self.visit(str(i), item, _DEEPEST // 2)
        found, self.found = self.found, found
        return found

    def _opened(self, x: Any) -> tuple[Any, Parts]:
        """What `x` is in itself, and what it refers to."""
        if isinstance(x, types.FunctionType):
            return self._function(x)
        if isinstance(x, types.MethodType):
            return "method", [(".code", x.__func__), (".self", x.__self__)]
        if isinstance(x, types.ModuleType):
            return x.__name__, ()
        if isinstance(x, type):
            return x.__name__, () if _installed(x.__module__) else _class_parts(x)
        if isinstance(x, property | staticmethod | classmethod):
            return "member", [(".code", getattr(x, "fget", None) or getattr(x, "__func__", None))]
        if is_array(x) and not isinstance(x, np.ma.MaskedArray):
            with contextlib.suppress(TypeError, ValueError, RuntimeError):
                return self._array(to_host(x)), ()
        if isinstance(x, set | frozenset):
            return sorted(_hashed(self._whole([item])) for item in x), ()
        if type(x) in (list, tuple):
            return self._whole(x), ()
        if isinstance(x, dict | types.MappingProxyType):
            return self._mapping(x, "[{!r}]")
        return self._object(x)

    def _array(self, x: np.ndarray) -> Any:
        if x.dtype.hasobject:
            return x.shape, self._whole(x.flat)
        content = np.ascontiguousarray(x).reshape(-1).view(np.uint8)
        return x.shape, x.dtype.str, hashlib.sha256(content.data).hexdigest()

    def _mapping(self, x: Mapping[Any, Any], pattern: str) -> tuple[Any, Parts]:
        if len(x) <= _NAMED and all(isinstance(key, str | int | float) for key in x):
            return "dict", [(pattern.format(key), value) for key, value in x.items()]
        return self._whole(x.items()), ()

    def _object(self, x: Any) -> tuple[Any, Parts]:
        kind, attributes = type(x), getattr(x, "__dict__", {})
        if x is np.random.mtrand._rand:  # SciPy's laws hold it, and each process seeds it anew
            return "the global generator", ()
        if "__wrapped__" in attributes:
            return kind.__name__, [(".code", attributes["__wrapped__"])]
        try:
            made: Any = x.__reduce_ex__(4)
        except Exception:  # a lock or an open file, say: it has no state that could be compared
            made = (kind, (), attributes if not _installed(kind.__module__) else None)
        if isinstance(made, str):
            return made, ()
        reduced: list[Any] = [*cast(tuple[Any, ...], made), None]
        _, arguments, state, *items = reduced
        parts = [(".class", kind), (".arguments", arguments)]
        parts += [(f".items{i}", list(each)) for i, each in enumerate(items[:2]) if each]
        if not isinstance(state, dict):
            return "object", [*parts, (".state", state)]
        own, named = self._mapping(state, ".{}")
        return own, [*parts, *named]

    def _function(self, f: types.FunctionType) -> tuple[Any, Parts]:
        parts = [(f" > {name}", x) for name, x in _closed_over(f)]
        module = f.__globals__.get("__name__") or ""
        if _trusted(module):  # a wrapper, such as `jax.vmap` makes, holds the caller's function
            return f.__qualname__, parts
        code = f.__code__
        positional = code.co_varnames[: code.co_argcount]
        defaults = dict(zip(positional[::-1], (f.__defaults__ or ())[::-1], strict=False))
        values = defaults | (f.__kwdefaults__ or {}) | vars(f)
        if not _installed(module):
            self.names |= (names := _names(code))
            values |= {name: f.__globals__[name] for name in sorted(names & f.__globals__.keys())}
            modules = [
                *values.values(),
                *(x for _, x in parts),
                *map(sys.modules.get, sorted(names)),
            ]
            values |= dict(_members(modules, names, set()))
        return _instructions(code), parts + [(f" > {name}", x) for name, x in values.items()]


def _closed_over(f: types.FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(f.__code__.co_freevars, f.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            yield name, cell.cell_contents


def _members(candidates: Iterable[Any], names: set[str], seen: set[str]) -> Iterator[Any]:
    """What code with these names may read from the caller's own modules."""
    for module in candidates:
        own = isinstance(module, types.ModuleType) and not _installed(module.__name__)
        if own and module.__name__ not in seen:
            seen.add(module.__name__)
            found = {name: vars(module)[name] for name in sorted(names & vars(module).keys())}
            yield from ((f"{module.__name__}.{name}", x) for name, x in found.items())
            yield from _members(found.values(), names, seen)


def _class_parts(kind: type) -> Parts:
    members = [
        (f".{name}", x)
        for name, x in vars(kind).items()
        if name not in _CLASS_NOISE and (not name.startswith("__") or callable(x))
    ]
    return [*members, (".bases", kind.__bases__)]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(x) for x in code.co_consts if isinstance(x, types.CodeType))
    return set(code.co_names).union(*inner)


def _instructions(code: types.CodeType) -> list[Any]:
    def operand(step: dis.Instruction) -> Any:
        if isinstance(step.argval, types.CodeType):
            return _instructions(step.argval)
        if isinstance(step.argval, frozenset):
            return sorted(map(repr, step.argval))
        return step.arg if step.opcode in dis.haslocal else step.argval

    steps = dis.get_instructions(code)
    return [(step.opname, operand(step)) for step in steps if step.opname not in _IDLE]


def _trusted(module: str) -> bool:
    package = module.partition(".")[0]
    return package in _TRUSTED or (package in sys.stdlib_module_names and _in_place(module))


def _installed(module: str | None) -> bool:
    """Whether a module is a library's, whose globals are no part of the caller's statistic."""
    return _trusted(module or "") or (module not in (None, "__main__") and _in_place(module, False))


def _in_place(module: Any, built_in: bool = True) -> bool:
    path = getattr(sys.modules.get(module), "__file__", None)
    return path.startswith(_INSTALLED) if path else built_in


def _hashed(*content: Any) -> str:
    return "#" + hashlib.sha256(ascii(content).encode()).hexdigest()[:16]
