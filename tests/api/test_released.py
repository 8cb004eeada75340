"""Whatever a release made public is still there, and takes the same calls.

`released.txt` is what this file prints when it is run with the release on the path.
"""

import dataclasses
import enum
import importlib
import inspect
import json
from pathlib import Path

MODULES = "xtail", "xtail.distributions", "xtail.plot", "xtail.theory"


def parameters(function):
    """Each parameter as it is written, with a * in front of one that is only a keyword."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "*...", "VAR_KEYWORD": "**"}
    return [
        marks.get(p.kind.name, "")
        + p.name * ("VAR" not in p.kind.name)
        + f"={getattr(p.default, '__name__', None) or repr(p.default)}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from ((f"{name}.{member.name} = {member.value}", []) for member in kind)
    elif issubclass(kind, dict | Exception):
        yield from ((f"{name}[{key}]", []) for key in getattr(kind, "__annotations__", ()))
        yield from ((f"{name} is {base.__name__}", []) for base in kind.__mro__[1:-1])
    else:
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        for attribute in sorted({*dir(kind), *(field.name for field in fields)}):
            if not attribute.startswith("_"):
                member = getattr(kind, attribute, None)
                method = inspect.isfunction(member) or inspect.ismethod(member)
                yield f"{name}.{attribute}", parameters(member) if method else []


def surface():
    for module in map(importlib.import_module, MODULES):
        for short in module.__all__:
            name, item = f"{module.__name__}.{short}", getattr(module, short)
            built = dataclasses.is_dataclass(item) and short != "Study"  # by users, or by simulate
            yield name, parameters(item) if inspect.isfunction(item) or built else []
            if inspect.isclass(item):
                yield from members(name, item)
    tables = importlib.import_module("xtail._estimators")
    for table in ("TAIL_INDICES", "WEIBULL_COEFFICIENTS", "QUANTILES", "EXPECTILES"):
        yield from ((f"{table}: {method}", []) for method in sorted(getattr(tables, table)))
    yield from ((f"rule: {rule}", []) for rule in importlib.import_module("xtail._rules").RULES)
    commands = importlib.import_module("xtail._cli.program")._parser()._subparsers._group_actions
    for command, parser in commands[0].choices.items():
        yield from ((f"xtail {command} {flag}", []) for flag in parser._option_string_actions)


def breaks(old, new):
    """Why a call with the old parameters might fail, or mean something else, with the new."""
    positional = [[p for p in side if not p.startswith("*")] for side in (old, new)]
    if [p.partition("=")[0] for p in positional[0]] != [
        p.partition("=")[0] for p in positional[1][: len(positional[0])]
    ]:
        yield "the positional parameters have changed"
    before, now = (
        {p.lstrip("*").partition("=")[0] or p: p.partition("=")[2] for p in side}
        for side in (old, new)
    )
    for name, default in before.items():
        if name not in now or (default and now[name] != default):
            yield f"{name} is gone, or has another default"
    for name in now.keys() - before.keys() - {"**", "..."}:
        if not now[name]:
            yield f"{name} is new, and has no default"


def test_the_released_names_and_signatures_hold():
    lines = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    released, now = dict(map(json.loads, lines)), dict(surface())
    # By default it now follows the device. No result depends on it.
    released["xtail.simulate"] = [
        p.replace("memory=1073741824", "memory=None") for p in released["xtail.simulate"]
    ]
    assert not released.keys() - now.keys()
    assert not [(name, why) for name, old in released.items() for why in breaks(old, now[name])]


def test_a_break_is_noticed():
    old = ["x", "*k=1", "**"]
    assert not list(breaks(old, ["x", "y=0", "*k=1", "*dim=None", "**"]))
    for new in (["y", "*k=1", "**"], ["x", "*k=2", "**"], ["x", "*k=1"], [*old, "*dim"]):
        assert list(breaks(old, new))


if __name__ == "__main__":
    print("\n".join(map(json.dumps, surface())))
