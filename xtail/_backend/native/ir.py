"""Write LLVM IR with Python's operators.

The text is written directly: llvmlite's own builder takes longer than loading the cached code.
"""

import contextlib
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

BOOL, BYTE, INT = np.dtype(bool), np.dtype(np.int8), np.dtype(np.int64)


@functools.cache
def type_of(dtype: np.dtype, lanes: int = 1) -> str:
    if dtype.kind == "f":
        name = {4: "float", 8: "double"}[dtype.itemsize]
    else:
        name = "i1" if dtype == BOOL else f"i{8 * dtype.itemsize}"
    return name if lanes == 1 else f"<{lanes} x {name}>"


def _operator(real: str, signed: str, unsigned: str = "", swap: bool = False) -> Any:
    def method(self: "Value", other: Any) -> "Value":
        a, b = self.f.alike(self, other)[:: -1 if swap else 1]
        name = {"f": real, "i": signed}.get(a.dtype.kind, unsigned or signed)
        return self.f.value(f"{name} {a}, {b.name}", BOOL if "cmp" in name else a.dtype, a.lanes)

    return method


class Value:
    """A number or a vector in a register. `//` and `%` truncate, as in C."""

    def __init__(self, f: "Function", name: str, dtype: np.dtype, lanes: int = 1) -> None:
        self.f, self.name, self.dtype, self.lanes = f, name, dtype, lanes
        self.type = type_of(dtype, lanes)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("a value is known only when the code runs; use `when` or `where`")

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", swap=True)
    __floordiv__, __mod__ = _operator("", "sdiv", "udiv"), _operator("", "srem", "urem")
    __and__, __or__, __xor__ = _operator("", "and"), _operator("", "or"), _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "ashr", "lshr")
    __eq__, __ne__ = _operator("fcmp oeq", "icmp eq"), _operator("fcmp une", "icmp ne")
    __lt__ = _operator("fcmp olt", "icmp slt", "icmp ult")
    __le__ = _operator("fcmp ole", "icmp sle", "icmp ule")
    __gt__ = _operator("fcmp ogt", "icmp sgt", "icmp ugt")
    __ge__ = _operator("fcmp oge", "icmp sge", "icmp uge")

    def __invert__(self) -> "Value":
        return self ^ (True if self.dtype == BOOL else -1)

    def __neg__(self) -> "Value":
        real = self.dtype.kind == "f"
        return self.f.value(f"fneg {self}", self.dtype, self.lanes) if real else 0 - self

    def __abs__(self) -> "Value":
        real = self.dtype.kind == "f"
        return self.f.intrinsic("fabs", self) if real else self.f.maximum(self, -self)

    def to(self, dtype: Any) -> "Value":
        """The number in another type. A float that does not fit gives an arbitrary integer."""
        old, new, f = self.dtype, np.dtype(dtype), self.f
        if new == BOOL:
            return self if old == BOOL else self != 0
        if type_of(old) == type_of(new):
            return Value(f, self.name, new, self.lanes)
        wider = old == BOOL or new.itemsize > old.itemsize
        if old.kind == "f":
            cast = ("fpext" if wider else "fptrunc") if new.kind == "f" else "fptosi"
        elif new.kind == "f":
            cast = "sitofp" if old.kind == "i" else "uitofp"
        else:
            cast = ("sext" if old.kind == "i" else "zext") if wider else "trunc"
        result = f.value(f"{cast} {self} to {type_of(new, self.lanes)}", new, self.lanes)
        return f.value(f"freeze {result}", new, self.lanes) if cast == "fptosi" else result

    def view(self, kind: str) -> "Value":
        """The same bits as a float ("f"), or a signed ("i") or unsigned ("u") integer."""
        new = np.dtype(f"{kind}{self.dtype.itemsize}")
        return self.f.value(f"bitcast {self} to {type_of(new, self.lanes)}", new, self.lanes)

    def lane(self, index: int) -> "Value":
        if self.lanes == 1:
            return self
        return self.f.value(f"extractelement {self}, i32 {index}", self.dtype)

    def spread(self, lanes: int) -> "Value":
        """A number in every lane."""
        if self.lanes == lanes:
            return self
        vector = type_of(self.dtype, lanes)
        one = self.f.value(f"insertelement {vector} poison, {self}, i32 0", self.dtype, lanes)
        return one.shuffle(one, [0] * lanes)

    def shuffle(self, other: "Value", lanes: list[int]) -> "Value":
        """The given lanes of this vector followed by `other`."""
        order = self.f.vector(lanes, np.dtype(np.int32))
        return self.f.value(f"shufflevector {self}, {other}, {order}", self.dtype, len(lanes))

    def any(self) -> "Value":
        """Whether a condition holds in some lane."""
        if self.lanes == 1:
            return self
        bits = self.f.assign(f"bitcast {self} to i{self.lanes}")
        return self.f.value(f"icmp ne i{self.lanes} {bits}, 0", BOOL)

    def across(self, combine: Callable[["Value", "Value"], "Value"]) -> "Value":
        """All the lanes, combined in pairs."""
        x, step = self, self.lanes
        while step := step // 2:
            x = combine(x, x.shuffle(x, [i ^ step for i in range(x.lanes)]))
        return x.lane(0)


class Pointer:
    """An address, indexed as an array of numbers or of vectors. A boolean takes a byte."""

    def __init__(self, f: "Function", name: str, dtype: np.dtype = BYTE, lanes: int = 1) -> None:
        self.f, self.name, self.dtype, self.lanes = f, name, dtype, lanes
        self.stored = BYTE if dtype == BOOL else dtype

    def __str__(self) -> str:
        return f"ptr {self.name}"

    def of(self, dtype: Any, lanes: int = 1) -> "Pointer":
        return Pointer(self.f, self.name, np.dtype(dtype), lanes)

    def __add__(self, index: Value | int) -> "Pointer":
        if isinstance(index, int) and index == 0:
            return self
        item, index = type_of(self.stored, self.lanes), self.f.number(index, INT)
        name = self.f.assign(f"getelementptr {item}, {self}, {index}")
        return Pointer(self.f, name, self.dtype, self.lanes)

    def __getitem__(self, index: Value | int) -> Value:
        """An item; or with a vector of indices, a number from each place."""
        f, size = self.f, self.dtype.itemsize
        if isinstance(index, int) or index.lanes == 1:
            load = f"load {type_of(self.stored, self.lanes)}, {self + index}, align {size}"
            return f.value(load, self.stored, self.lanes).to(self.dtype)
        lanes = index.lanes
        if self.lanes > 1:  # each lane reads its own
            index = index * lanes + f.vector(list(range(lanes)), index.dtype)
        places = f.assign(f"getelementptr {type_of(self.stored)}, {self}, {index}")
        every, nothing = f.number(True, BOOL, lanes), f.number(0, self.stored, lanes)
        name = f"llvm.masked.gather.{_suffix(nothing)}.v{lanes}p0"
        arguments = f"<{lanes} x ptr> {places}", f"i32 {size}", every, nothing
        return f.external(name, nothing, *arguments).to(self.dtype)

    def __setitem__(self, index: Value | int, x: Any) -> None:
        x = self.f.number(x, self.dtype, self.lanes).to(self.stored)
        self.f.write(f"store {x}, {self + index}, align {self.dtype.itemsize}")

    def pointer(self, index: Value | int) -> "Pointer":
        """An item of an array of addresses."""
        return Pointer(self.f, self.f.assign(f"load ptr, {self.of(INT) + index}"))


def _suffix(x: Value) -> str:
    element = f"f{8 * x.dtype.itemsize}" if x.dtype.kind == "f" else type_of(x.dtype)
    return element if x.lanes == 1 else f"v{x.lanes}{element}"


class Function:
    """A function that returns nothing. `signature` has "p" for a pointer and "i" for an int64."""

    def __init__(self, module: "Module", name: str, signature: str) -> None:
        self.module, self.name, self.count = module, name, 0
        self.arguments: list[Any] = [
            Pointer(self, f"%a{i}") if kind == "p" else Value(self, f"%a{i}", INT)
            for i, kind in enumerate(signature)
        ]
        self.variables: list[str] = []
        self.lines: list[str] = []
        self.write = self.lines.append

    def __str__(self) -> str:
        head = f"define void @{self.name}({', '.join(map(str, self.arguments))}) #0 {{"
        return "\n".join([head, *self.variables, *self.lines, "ret void\n}"])

    def fresh(self) -> str:
        self.count += 1
        return f"v{self.count}"

    def assign(self, instruction: str) -> str:
        self.write(f"%{(name := self.fresh())} = {instruction}")
        return "%" + name

    def value(self, instruction: str, dtype: np.dtype, lanes: int = 1) -> Value:
        return Value(self, self.assign(instruction), dtype, lanes)

    def number(self, x: Any, dtype: np.dtype, lanes: int = 1) -> Value:
        """A Python number, or a value, in this type."""
        if isinstance(x, Value):
            return (x if x.dtype == dtype else x.to(dtype)).spread(lanes)
        if dtype.kind == "f":
            text = "0x" + struct.pack(">d", dtype.type(x)).hex()
        else:
            text = str(bool(x)).lower() if dtype == BOOL else str(int(x))
        return Value(self, text if lanes == 1 else f"splat ({type_of(dtype)} {text})", dtype, lanes)

    def vector(self, numbers: list[int], dtype: np.dtype) -> Value:
        items = ", ".join(f"{type_of(dtype)} {x}" for x in numbers)
        return Value(self, f"<{items}>", dtype, len(numbers))

    def alike(self, *items: Any, lanes: int = 1) -> list[Value]:
        """The items in the type of the first that is a value, with as many lanes as any has."""
        values = [x for x in items if isinstance(x, Value)]
        dtype, lanes = values[0].dtype if values else INT, max([lanes] + [x.lanes for x in values])
        return [self.number(x, dtype, lanes) for x in items]

    def where(self, condition: Value, a: Any, b: Any) -> Value:
        a, b = self.alike(a, b, lanes=condition.lanes)
        return self.value(f"select {condition}, {a}, {b}", a.dtype, a.lanes)

    def maximum(self, a: Any, b: Any) -> Value:
        """The larger, or `b` if either is NaN."""
        a, b = self.alike(a, b)
        return self.intrinsic("smax", a, b) if a.dtype.kind == "i" else self.where(a > b, a, b)

    def minimum(self, a: Any, b: Any) -> Value:
        """The smaller, or `b` if either is NaN."""
        a, b = self.alike(a, b)
        return self.intrinsic("smin", a, b) if a.dtype.kind == "i" else self.where(a < b, a, b)

    def intrinsic(self, name: str, *items: Any) -> Value:
        """One of LLVM's whose arguments and result have one type, such as "fma" or "floor"."""
        values = self.alike(*items)
        return self.external(f"llvm.{name}.{_suffix(values[0])}", values[0], *values)

    def external(self, name: str, like: Value, *arguments: Any) -> Value:
        types = (x.type if isinstance(x, Value) else str(x).rpartition(" ")[0] for x in arguments)
        self.module.parts[name] = f"declare {like.type} @{name}({', '.join(types)})"
        call = f"call {like.type} @{name}({', '.join(map(str, arguments))})"
        return self.value(call, like.dtype, like.lanes)

    def call(self, function: "Function", *arguments: Any) -> None:
        items = (x if isinstance(x, Pointer) else self.number(x, INT) for x in arguments)
        self.write(f"call void @{function.name}({', '.join(map(str, items))})")

    def variable(self, start: Value) -> Pointer:
        """A place for a value that changes, read and written as item 0. It stays in a register."""
        place = Pointer(self, "%" + self.fresh(), start.dtype, start.lanes)
        self.variables.append(f"{place.name} = alloca {type_of(place.stored, start.lanes)}")
        place[0] = start
        return place

    @contextlib.contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        inside, after = self.fresh(), self.fresh()
        self.write(f"br {condition}, label %{inside}, label %{after}\n{inside}:")
        yield
        self.write(f"br label %{after}\n{after}:")

    @contextlib.contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A `while` loop."""
        test, inside, after = self.fresh(), self.fresh(), self.fresh()
        self.write(f"br label %{test}\n{test}:")
        self.write(f"br {condition()}, label %{inside}, label %{after}\n{inside}:")
        yield
        self.write(f"br label %{test}\n{after}:")

    @contextlib.contextmanager
    def loop(self, start: Any, stop: Any, step: Any = 1) -> Iterator[Value]:
        """A `for` loop over a rising range."""
        counter = self.variable(self.number(start, INT))
        with self.repeat(lambda: counter[0] < stop):
            yield (i := counter[0])
            counter[0] = i + step


class Module:
    """Functions that are compiled together. `parts` also takes IR as text, under any new name."""

    def __init__(self) -> None:
        self.parts: dict[str, Any] = {}

    def function(self, name: str, signature: str) -> Function:
        self.parts[name] = Function(self, name, signature)
        return self.parts[name]

    def __str__(self) -> str:
        attributes = 'attributes #0 = { nounwind "min-legal-vector-width"="512" }'
        return "\n".join([*map(str, self.parts.values()), attributes])
