"""The one set of options under which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN keeps its meaning: it marks missing values.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels release the GIL, so threads run them in parallel."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """For a small kernel in an inner loop, where the cost of a call would show."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def bare_kernel(function: Function) -> Function:
    """For a kernel that allocates nothing. It skips reference counting, which is atomic and dominates small loops."""
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))
