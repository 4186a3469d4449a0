"""The one set of options under which kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN keeps its meaning: it marks missing values.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


def _callee_sources(function: Callable[..., Any]) -> set[Path]:
    """The other files whose kernels this one's module imports, directly or not."""
    found = set()
    for value in list(function.__globals__.values()):
        callee = getattr(value, "py_func", None) if isinstance(value, Dispatcher) else None
        if callee and callee.__module__ != function.__module__:
            found |= {Path(callee.__code__.co_filename)} | _callee_sources(callee)
    return found


def _compile(function: Function, **options: Any) -> Function:
    # Numba's cache watches only a kernel's own file, and would go on running old copies of the kernels it calls.
    sources = b"".join(path.read_bytes() for path in sorted(_callee_sources(function)))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels release the GIL, so threads run them in parallel."""
    return _compile(function)


def inline(function: Function) -> Function:
    """For a small kernel in an inner loop, where the cost of a call would show."""
    return _compile(function, inline="always")


def bare_kernel(function: Function) -> Function:
    """For a kernel that allocates nothing. It skips reference counting, which is atomic and dominates small loops."""
    return _compile(function, _nrt=False)
