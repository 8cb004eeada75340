"""Sorts and cumulative sums that take one row at a time, for XLA to call.

The sorting itself is NumPy's, which is vectorised within a row. Its C interface gives the
functions, and they need no interpreter.
"""

import contextlib
import ctypes
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from xtail._backend.native import compiler
from xtail._backend.native.ir import INT, Function, Module, Pointer, Value
from xtail._backend.native.xla import Kernel, call

_ABI, _GET_FUNCTIONS = 0x02000000, 365  # NumPy's, and the place of PyDataType_GetArrFuncs in it
_SORT, _ARGSORT = 33, 36  # in PyArray_ArrFuncs


def sort(dtype: np.dtype, width: int, top: int, descending: bool) -> Kernel | None:
    """The first `top` of a row in order, with NaN last."""
    room = 0 if top == width else min(width + 1, max(4 * top, 1024))
    name = f"{'sort' if top == width else 'select'}_{'down' if descending else 'up'}"
    return _sorting(name, dtype, _SORT, room * dtype.itemsize, width, room)


def argsort(dtype: np.dtype, width: int) -> Kernel | None:
    """The ascending order, as int32."""
    return _sorting("argsort", dtype, _ARGSORT, 8 * width, width, 0)


def cumsum(dtype: np.dtype, width: int, backwards: bool) -> Kernel:
    name = "cumsum_back" if backwards else "cumsum"
    return Kernel(f"{name} {dtype}", _library(dtype).address(name), np.zeros(1, INT), 0, width)


def _sorting(
    name: str, dtype: np.dtype, slot: int, scratch: int, width: int, room: int
) -> Kernel | None:
    if dtype.kind != "f" or not (function := _from_numpy(dtype, slot)):
        return None
    table = np.array([function, room], INT)
    return Kernel(f"{name} {dtype}", _library(dtype).address(name), table, scratch, 8 * width)


@functools.cache
def _from_numpy(dtype: np.dtype, slot: int) -> int | None:
    def function(address: Any, result: Any, *arguments: Any) -> Any:
        return ctypes.PYFUNCTYPE(result, *arguments)(address)

    table = ctypes.POINTER(ctypes.c_void_p)
    opened = ("PyCapsule_GetPointer", ctypes.pythonapi)
    capsule = np._core._multiarray_umath._ARRAY_API  # type: ignore[attr-defined]
    api = function(opened, table, ctypes.py_object, ctypes.c_char_p)(capsule, None)
    if function(api[0], ctypes.c_uint)() != _ABI:
        return None
    return function(api[_GET_FUNCTIONS], table, ctypes.py_object)(dtype)[slot]


@functools.cache
def _library(dtype: np.dtype) -> compiler.Library:
    module = Module()
    _cumsum(module, "cumsum", dtype, False)
    _cumsum(module, "cumsum_back", dtype, True)
    if dtype.kind == "f":
        _argsort(module, dtype)
        for name, sign in (("up", 1.0), ("down", -1.0)):
            _sort(module, f"sort_{name}", dtype, sign)
            _select(module, f"select_{name}", dtype, sign)
    return compiler.load(module)


@contextlib.contextmanager
def _rows(
    module: Module, name: str, dtype: np.dtype
) -> Iterator[tuple[Function, Pointer, Pointer, Value]]:
    """A kernel's loop. It yields the function, a row, its result, and the row's length."""
    f = module.function(name, "ppppii")
    _, addresses, strides, _, first, stop = f.arguments
    with f.loop(first, stop) as row:
        x, out = ((addresses.pointer(i) + row * strides.of(INT)[i]).of(dtype) for i in (0, 1))
        yield f, x, out, strides.of(INT)[0] // dtype.itemsize


def _call_numpy(f: Function, *arguments: Pointer | Value) -> None:
    call(f, f.arguments[0].pointer(0), *arguments, Pointer(f, "null"))


def _sort(module: Module, name: str, dtype: np.dtype, sign: float) -> None:
    with _rows(module, name, dtype) as (f, x, out, width):
        _copy(f, out, x, width, sign)
        _call_numpy(f, out, width)
        _copy(f, out, out, width, sign)


def _select(module: Module, name: str, dtype: np.dtype, sign: float) -> None:
    """Keep what beats the bar. When there is no more room, sort, cut, and raise the bar."""
    with _rows(module, name, dtype) as (f, x, out, width):
        table, _, strides, scratch, _, _ = f.arguments
        kept, room, top = scratch.of(dtype), table.of(INT)[1], strides.of(INT)[1] // dtype.itemsize
        count, bar = f.variable(f.number(0, INT)), f.variable(f.number(np.nan, dtype))
        with f.loop(0, width) as i, f.when(~((value := x[i] * sign) >= bar[0])):
            kept[count[0]] = value
            count[0] = count[0] + 1
            with f.when(count[0] == room):
                _call_numpy(f, kept, room)
                count[0], bar[0] = top, kept[top - 1]
        _call_numpy(f, kept, count[0])
        _copy(f, out, kept, top, sign)


def _argsort(module: Module, dtype: np.dtype) -> None:
    with _rows(module, "argsort", dtype) as (f, x, out, width):
        order = f.arguments[3].of(INT)
        with f.loop(0, width) as i:
            order[i] = i
        _call_numpy(f, x, order, width)
        with f.loop(0, width) as i:
            out.of(np.int32)[i] = order[i]


def _cumsum(module: Module, name: str, dtype: np.dtype, backwards: bool) -> None:
    """Added in double precision, since a sum in sequence drifts in single."""
    with _rows(module, name, dtype) as (f, x, out, width):
        total = f.variable(f.number(0, np.dtype(f"{dtype.kind}8")))
        with f.loop(0, width) as step:
            i = width - 1 - step if backwards else step
            out[i] = total[0] = total[0] + x[i]


def _copy(f: Function, out: Pointer, x: Pointer, count: Value, sign: float) -> None:
    with f.loop(0, count >> 3) as i:
        out.of(x.dtype, 8)[i] = x.of(x.dtype, 8)[i] * sign
    with f.loop(count & -8, count) as i:
        out[i] = x[i] * sign
