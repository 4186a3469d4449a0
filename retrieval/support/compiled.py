"""The one set of options under which kernels are compiled."""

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

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN keeps its meaning: it marks missing values.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "no_cfunc_wrapper": True,  # no kernel is passed as a value
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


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


def compile_with(function: Function, **options: Any) -> Function:
    # Numba's cache watches only a kernel's own file, and would go on running old copies of the kernels it calls.
    sources = b"".join(path.read_bytes() for path in sorted(_callee_sources(function.__module__)))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    try:
        return cast(Function, numba.njit(**_OPTIONS | options)(function))
    except RuntimeError:  # no folder for the cache can be written: neither the package's, nor the user's
        return cast(Function, numba.njit(**_OPTIONS | options | {"cache": False})(function))


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels release the GIL, so threads run them in parallel."""
    return compile_with(function)


def inline(function: Function) -> Function:
    """For a small kernel in an inner loop, where the cost of a call would show."""
    return compile_with(function, inline="always")


def bare_kernel(function: Function) -> Function:
    """For a kernel that allocates nothing. It skips reference counting, which is atomic and dominates small loops."""
    return compile_with(function, _nrt=False)
