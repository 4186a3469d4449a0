"""The one set of options under which kernels are compiled."""

import gc
import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array. A kernel reads and sets its fields as attributes.

# Sums may be reordered and fused, but NaN keeps its meaning: it marks missing values.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


@cache
def _callee_sources(module: str) -> frozenset[Path]:
    """The other files whose kernels, intrinsics or named tuples a module imports, directly or not."""
    files: set[Path] = set()
    for value in list(vars(sys.modules[module]).values()):
        is_named_tuple = isinstance(value, type) and hasattr(value, "_fields")
        if not (is_named_tuple or isinstance(value, Dispatcher | _Intrinsic)):
            continue
        definition = inspect.unwrap(value)
        if definition.__module__ == module:
            continue
        files.add(Path(inspect.getfile(definition)))
        if isinstance(value, Dispatcher):
            files |= _callee_sources(definition.__module__)
    return frozenset(files)


def _compile(function: Function, **options: Any) -> Function:
    # Numba's cache watches only a kernel's own file, and would go on running old copies of the kernels it calls.
    sources = b"".join(path.read_bytes() for path in sorted(_callee_sources(function.__module__)))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels release the GIL, so threads run them in parallel."""
    return _compile(function)


def inline(function: Function) -> Function:
    """For a small kernel in an inner loop, where the cost of a call would show."""
    return _compile(function, inline="always")


class _Kernel(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        """Compiling makes millions of small objects. Python's collector would search them all, again and again."""
        usual = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
        try:
            return super().compile(signature)
        finally:
            if usual[0] != _OBJECTS_BETWEEN_COLLECTIONS:  # else another thread is compiling, and will restore them
                gc.set_threshold(*usual)


def bare_kernel(function: Function) -> Function:
    """For a kernel that allocates nothing. It skips reference counting, which is atomic and dominates small loops."""
    compiled: Any = _compile(function, _nrt=False)
    if isinstance(compiled, CPUDispatcher):  # it is not, under NUMBA_DISABLE_JIT
        compiled.__class__ = _Kernel
    return cast(Function, compiled)


class _Step(CPUDispatcher):
    """A step is compiled without an entry for Python, so a call from there would crash the interpreter."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} is a compiled step. Call it from a function marked @bare_kernel.")

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile the step again for each constant that it is given."""
        return super().get_call_template([numba.types.unliteral(kind) for kind in arguments], keywords)


def bare_step(function: Function) -> Function:
    """For a step of a bare kernel. Only kernels can call it: from Python, call a kernel that does.

    It is as fast as `inline`. But it is typed once, not at each call, so deep nests of steps compile much sooner.
    """
    step: Any = _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    if isinstance(step, CPUDispatcher):  # it is not, under NUMBA_DISABLE_JIT
        step.__class__ = _Step
    return cast(Function, step)
