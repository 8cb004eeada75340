"""Turn IR into functions that can be called, through llvmlite and a cache on disk."""

import ctypes
import functools
import hashlib
import os
import platform
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xtail._backend.native import cache

_lock = threading.RLock()  # LLVM's context serves one thread at a time
_libraries: dict[str, "Library"] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class Machine(NamedTuple):
    """A processor to compile for."""

    triple: str
    cpu: str
    features: str
    vectors: str  # the name of its vector instructions

    def lanes(self, dtype: np.dtype) -> int:
        """How many rows are worked on at once. NEON takes two registers for them."""
        return (64 if self.vectors == "AVX-512" else 32) // dtype.itemsize


def machine() -> Machine | None:
    """This processor, or None if no code can be compiled for it. The first call loads LLVM."""
    found = _probe()
    return found if isinstance(found, Machine) else None


def obstacle() -> str | None:
    """Why there is no `machine`."""
    found = _probe()
    return found if isinstance(found, str) else None


@functools.cache
def _probe() -> Machine | str:
    try:
        with _lock:
            import llvmlite.binding as llvm

            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            llvm.check_jit_execution()
            if llvm.llvm_version_info < (20,):
                return "llvmlite is older than 0.45"
            triple, cpu = llvm.get_process_triple(), llvm.get_host_cpu_name()
            if triple.startswith(("aarch64", "arm64")):
                return Machine(triple, "generic", "+neon", "NEON")
            if not triple.startswith("x86_64"):
                return f"{platform.machine()} is neither x86-64 nor 64-bit ARM"
            has = llvm.get_host_cpu_features()
    except (ImportError, OSError, RuntimeError) as error:
        return f"llvmlite cannot be used ({error})"
    if not (has.get("avx2") and has.get("fma")):
        return "the processor lacks AVX2"
    wide = all(has.get(f"avx512{part}") for part in ("f", "dq", "bw", "vl"))
    return Machine(triple, cpu, has.flatten(), "AVX-512" if wide else "AVX2")


class Library:
    """Loaded code. It stays loaded, so an address is good for the life of the process."""

    def __init__(self, code: bytes, target: Machine) -> None:
        import llvmlite.binding as llvm

        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _generator(target))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._functions: dict[str, Any] = {}

    def address(self, name: str) -> int:
        with _lock:
            if not (address := self._engine.get_function_address(name)):
                raise KeyError(name)
        return address

    def call(self, name: str, *arguments: np.ndarray | int) -> None:
        """Run a function of pointers and integers, without the interpreter's lock."""
        self.bound(name, 0, *arguments)()

    def bound(self, name: str, more: int, *arguments: np.ndarray | int) -> Callable[..., None]:
        """The same as a function of `more` further integers. It keeps the arrays alive."""
        if name not in self._functions:
            signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (len(arguments) + more))
            self._functions[name] = signature(self.address(name))
        words = [x.ctypes.data if isinstance(x, np.ndarray) else int(x) for x in arguments]
        function = functools.partial(self._functions[name], *words)
        vars(function)["arrays"] = arguments
        return function


def load(module: object) -> Library:
    """The code for a `Module`, or for IR as text: from memory, from disk, or compiled now."""
    import llvmlite

    target, text = machine(), str(module)
    if target is None:
        raise RuntimeError(obstacle())
    key = hashlib.sha256(f"{llvmlite.__version__}{target}{text}".encode()).hexdigest()
    with _lock:
        if key not in _libraries:
            if (code := cache.read(key)) is None:
                cache.write(key, code := object_code(text, target))
            _libraries[key] = Library(code, target)
        return _libraries[key]


def object_code(text: str, target: Machine) -> bytes:
    """Compile. The IR is already vectorised and fused, so few of LLVM's passes are needed."""
    import llvmlite.binding as llvm

    with _lock:
        generator, module = _generator(target), llvm.parse_assembly(text)
        module.triple, module.data_layout = target.triple, str(generator.target_data)
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_loop_rotate_pass()
        passes.run(module, llvm.create_pass_builder(generator, llvm.PipelineTuningOptions()))
        return generator.emit_object(module)


def _generator(target: Machine) -> Any:
    import llvmlite.binding as llvm

    kind = llvm.Target.from_triple(target.triple)
    return kind.create_target_machine(target.cpu, target.features, opt=2, jit=True)


def aligned(size: int) -> np.ndarray:
    """Bytes that start a cache line."""
    spare = np.empty(size + 64, np.uint8)
    return spare[-spare.ctypes.data % 64 :][:size]
