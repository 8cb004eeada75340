"""The handler through which XLA calls native kernels, on its own threads and without Python.

A program names its kernel by a key that is the same in every process, so it can be cached on disk.
The structures are those of XLA's `c_api.h`, read as arrays of 64-bit words.
"""

import ctypes
import functools
import hashlib
import mmap
import sys
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xtail._backend.native import compiler
from xtail._backend.native.ir import INT, Function, Module, Pointer, Value
from xtail._backend.threads import thread_count

_VERSION = 0, 3  # of the interface. XLA refuses a handler whose version it cannot serve.
_TASK = 2**18  # elementary operations that repay handing rows to another thread
_HUGE, _MADV_HUGEPAGE = 2**22, 14  # bytes that repay huge pages, and how Linux is asked for them

# XLA's call frame, its table of functions, a buffer, and two codes of error.
_EXTENSION, _API, _CONTEXT, _INPUTS, _OUTPUTS, _ATTRIBUTES, _FUTURE = 1, 2, 3, 7, 12, 20, 21
_ERROR, _SCHEDULE, _POOL_SIZE, _NEW_FUTURE, _SET_READY = 6, 17, 18, 19, 20
_DESTROY_ERROR, _DATA, _RANK, _SHAPE = 8, 3, 4, 5
_NOT_FOUND, _NO_MEMORY = 5, 8
# A kernel's entry in our list; and a call's job, which the buffers' addresses follow.
_NEXT, _KEY, _RUN, _TABLE, _SCRATCH, _CHUNK, _THREADS, _ROW_AXES, _STRIDES = range(9)
_ENTRY, _ROWS, _TAKEN, _SEATS, _BUSY, _ROOM, _JOB_API, _JOB_FUTURE, _ADDRESSES = range(9)

_lock = threading.Lock()
_keys: set[int] = set()


class Kernel(NamedTuple):
    """`run(table, addresses, strides, scratch, first_row, stop_row)`, and what it needs."""

    name: str  # tells it from every other kernel, in the same way in every process
    run: int  # its address
    table: np.ndarray
    scratch: int  # bytes for each thread
    work: int  # elementary operations for each row
    lanes: int = 1  # rows that it takes at once
    keep: Any = None  # whatever the table points to


def handler() -> int:
    """The address to register with XLA."""
    return _library().address("handler")


def enlist(kernel: Kernel, strides: Sequence[int], row_axes: int) -> int:
    """The key under which the handler runs `kernel` on buffers with these bytes between rows.

    The rows are all the axes of the first result but its last `row_axes`.
    """
    digest = hashlib.sha256(f"{kernel.name}{tuple(strides)}{row_axes}".encode()).digest()
    key = int.from_bytes(digest[:7])
    with _lock:
        if key not in _keys:
            head = ctypes.c_int64.from_address(_head())
            chunk = kernel.lanes * -(-_TASK // (kernel.work * kernel.lanes))
            fields = kernel.run, kernel.table.ctypes.data, -(-kernel.scratch // 64) * 64, chunk
            entry = np.array([head.value, key, *fields, thread_count(), row_axes, *strides], INT)
            # Never freed: XLA may still be at work when Python exits.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object((entry, kernel)))
            head.value = entry.ctypes.data
            _keys.add(key)
    return key


def call(f: Function, function: Pointer, *arguments: Pointer | Value) -> Value:
    """Call C. The result is its pointer as a number, and means nothing if it returns none."""
    return f.value(f"call i64 {function.name}({', '.join(map(str, arguments))})", INT)


def _head() -> int:
    place = np.zeros(1, INT)
    _library().call("find_head", place)
    return int(place[0])


@functools.cache
def _library() -> compiler.Library:
    module = Module()
    module.parts["outside"] = """
        @head = internal global i64 0
        declare i64 @malloc(i64)
        declare i64 @free(ptr)
        declare i64 @madvise(i64, i64, i64)
        define ptr @handler(ptr %frame) {
            %error = alloca ptr
            store ptr null, ptr %error
            call void @dispatch(ptr %frame, ptr %error)
            %result = load ptr, ptr %error
            ret ptr %result
        }"""
    f = module.function("find_head", "p")
    f.arguments[0].of(INT)[0] = number_of(Pointer(f, "@head"))
    _dispatch(module, _start(module, _work(module)))
    return compiler.load(module)


def _dispatch(module: Module, start: Function) -> None:
    """Answer XLA's question about the version, or find the kernel and start it."""
    f = module.function("dispatch", "pp")
    frame, error = (x.of(INT) for x in f.arguments)
    asked = f.variable(f.number(0, INT))
    with f.when(frame[_EXTENSION] != 0):
        asked[0] = _at(frame, _EXTENSION).of(np.int32)[2] == 1
    with f.when(asked[0] != 0):
        metadata = _at(_at(frame, _EXTENSION), 3)
        metadata[1], metadata[2], metadata[3] = 24, 0, _VERSION[0] + (_VERSION[1] << 32)
        (metadata + 4).of(np.int32)[0] = 0  # no traits
    with f.when(asked[0] == 0):
        key = _at(_at(_at(frame, _ATTRIBUTES), 0), 1)[0]
        entry = f.variable(Pointer(f, "@head").of(INT)[0])
        found = f.variable(f.number(0, INT))
        with f.repeat(lambda: (entry[0] != 0) & (found[0] == 0)):
            found[0] = f.where(_at(entry, 0)[_KEY] == key, entry[0], 0)
            entry[0] = _at(entry, 0)[_NEXT]
        with f.when(found[0] == 0):
            error[0] = _error(frame, "this process has not compiled xtail's kernel", _NOT_FOUND)
        with f.when(found[0] != 0):
            f.call(start, frame, _at(found, 0), error)


def _start(module: Module, work: Function) -> Function:
    """Make the job, hand it to other threads if it is long, and take part."""
    f = module.function("start", "ppp")
    frame, entry, error = (x.of(INT) for x in f.arguments)
    api, inputs, outputs = _at(frame, _API), frame[_INPUTS], frame[_OUTPUTS]
    first, rows = _at(_at(frame, _OUTPUTS + 2), 0), f.variable(f.number(1, INT))
    with f.loop(0, first[_RANK] - entry[_ROW_AXES]) as axis:
        rows[0] = rows[0] * _at(first, _SHAPE)[axis]

    threads = f.variable(f.maximum(f.minimum(entry[_THREADS], rows[0] // entry[_CHUNK]), 1))
    with f.when(threads[0] > 1):
        pool = on_stack(f, 1)
        refusal, _ = _ask(api, _POOL_SIZE, frame[_CONTEXT], number_of(pool))
        threads[0] = f.maximum(f.minimum(threads[0], f.where(refusal == 0, pool[0], 1)), 1)
        _discard(api, refusal)

    header = 8 * (_ADDRESSES + inputs + outputs)
    size = header + 64 + threads[0] * entry[_SCRATCH]
    memory = call(f, Pointer(f, "@malloc"), size)
    with f.when(memory == 0):
        error[0] = _error(frame, "no memory for xtail's kernel", _NO_MEMORY)
    with f.when(memory != 0):
        job = _pointer(memory)
        job[_ENTRY], job[_ROWS], job[_JOB_API] = number_of(entry), rows[0], frame[_API]
        job[_TAKEN], job[_SEATS], job[_BUSY], job[_JOB_FUTURE] = 0, 0, threads[0], 0
        job[_ROOM] = (memory + header + 63) & -64
        for side, before in ((_INPUTS, 0), (_OUTPUTS, inputs)):
            with f.loop(0, frame[side]) as i:
                job[i + before + _ADDRESSES] = _at(_at(frame, side + 2), i)[_DATA]
        _advise(memory, size)
        with f.loop(inputs, inputs + outputs) as i:
            _advise(job[i + _ADDRESSES], rows[0] * entry[i + _STRIDES])
        with f.when(threads[0] > 1):
            frame[_FUTURE] = job[_JOB_FUTURE] = _ask(api, _NEW_FUTURE, 0)[1][2]
        task = number_of(Pointer(f, "@" + work.name))
        with f.loop(1, threads[0]):
            refusal, _ = _ask(api, _SCHEDULE, frame[_CONTEXT], task, memory)
            with f.when(refusal != 0):
                _add(job + _BUSY, -1)
            _discard(api, refusal)
        f.call(work, job)
    return f


def _work(module: Module) -> Function:
    """Take chunks of rows until none is left. The last thread to leave tells XLA."""
    f = module.function("work", "p")
    job = f.arguments[0].of(INT)
    entry, rows = _at(job, _ENTRY), job[_ROWS]
    scratch = _pointer(job[_ROOM] + _add(job + _SEATS, 1) * entry[_SCRATCH])
    first = f.variable(_add(job + _TAKEN, entry[_CHUNK]))
    with f.repeat(lambda: first[0] < rows):
        buffers = _at(entry, _TABLE), job + _ADDRESSES, entry + _STRIDES, scratch
        call(f, _at(entry, _RUN), *buffers, first[0], f.minimum(first[0] + entry[_CHUNK], rows))
        first[0] = _add(job + _TAKEN, entry[_CHUNK])
    with f.when(_add(job + _BUSY, -1) == 1):
        with f.when(job[_JOB_FUTURE] != 0):
            _ask(_at(job, _JOB_API), _SET_READY, job[_JOB_FUTURE])
        call(f, Pointer(f, "@free"), job)
    return f


def _advise(start: Value, size: Value) -> None:
    """XLA's results are fresh memory. As NumPy does, have it faulted in by large pages."""
    if sys.platform == "linux":
        f, page = start.f, mmap.PAGESIZE
        with f.when(size >= _HUGE):
            first, advice = (start + page - 1) & -page, f.number(_MADV_HUGEPAGE, INT)
            call(f, Pointer(f, "@madvise"), first, (start + size - first) & -page, advice)


def _ask(api: Pointer, function: int, *fields: Value | int) -> tuple[Value, Pointer]:
    """Call one of XLA's functions. Returns its error, and the record that it was passed."""
    record = on_stack(api.f, 2 + len(fields))
    for i, field in enumerate((8 * (2 + len(fields)), 0, *fields)):
        record[i] = field
    return call(api.f, _at(api, function), record), record


def _error(frame: Pointer, message: str, code: int) -> Value:
    f, name = frame.f, f"@message{code}"
    f.module.parts[name] = f'{name} = private constant [{len(message) + 1} x i8] c"{message}\\00"'
    return _ask(_at(frame, _API), _ERROR, number_of(Pointer(f, name)), code)[0]


def _discard(api: Pointer, error: Value) -> None:
    with api.f.when(error != 0):
        _ask(api, _DESTROY_ERROR, error)


def on_stack(f: Function, words: int) -> Pointer:
    f.variables.append(f"%{(name := f.fresh())} = alloca i64, i32 {words}")
    return Pointer(f, "%" + name, INT)


def _add(place: Pointer, amount: Value | int) -> Value:
    """Add atomically, and return what was there."""
    return place.f.value(f"atomicrmw add {place}, {place.f.number(amount, INT)} acq_rel", INT)


def _at(words: Pointer, index: Value | int) -> Pointer:
    return words.pointer(index).of(INT)


def _pointer(number: Value) -> Pointer:
    return Pointer(number.f, number.f.assign(f"inttoptr {number} to ptr"), INT)


def number_of(pointer: Pointer) -> Value:
    return pointer.f.value(f"ptrtoint {pointer} to i64", INT)
