"""Make a call on one path or the other, and make sure that it went there."""

from unittest import mock

import pytest

from xtail._backend import fusing
from xtail._backend.native import compiler, program

needs_compiler = pytest.mark.skipif(not compiler.machine(), reason="nothing can be compiled here")


def watched(function, *args, **keywords):
    """The result, and whether compiled code ran."""
    original = program.Code.__call__
    with mock.patch.object(program.Code, "__call__", autospec=True, side_effect=original) as spy:
        return function(*args, **keywords), spy.called


def _on(compiled):
    def call(function, *args, **keywords):
        with fusing.forced(compiled):
            result, ran = watched(function, *args, **keywords)
        assert ran == compiled
        return result

    return call


fused, plain = _on(True), _on(False)


def compiled(function, *arrays):
    """`function(xp, *arrays)`, traced for one row and run on all."""

    def one_row(xp, given):
        return {"result": function(xp, *given.values())}

    named = {str(i): x for i, x in enumerate(arrays)}
    return program.Program(one_row, arrays[0].dtype, named, {}).compile()(named)["result"]
