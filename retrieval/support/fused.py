"""Kernels that are fused from many small steps, as the cloud retrievals' fits are. They allocate nothing."""

from typing import Any, cast

import numba
from numba.core.registry import CPUDispatcher

from retrieval.support.compiled import Function, compile_with

Record = Any  # one element of a structured array. A kernel reads and sets its fields as attributes.

KNOWN_NUMBA = ((0, 68),)  # any other version compiles the usual way, which takes longer

_BARE: dict[str, Any] = {"_nrt": False}
if numba.version_info.short in KNOWN_NUMBA:
    from retrieval.support.fused_compiler import FusedCompiler  # another version may lack what this module imports

    _BARE["pipeline_class"] = FusedCompiler


def fused_kernel(function: Function) -> Function:
    """As `compiled.bare_kernel`, but it compiles much sooner, and its loops are not vectorised."""
    return compile_with(function, **_BARE)


class _Step(CPUDispatcher):
    """A step is compiled without an entry for Python, so a call from there would crash the interpreter."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} is a compiled step. Call it from a function marked @fused_kernel.")

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile the step again for each constant that it is given."""
        return super().get_call_template([numba.types.unliteral(kind) for kind in arguments], keywords)

    def add_overload(self, compiled: Any) -> None:
        """For kernels to find, and not for Python."""
        self.overloads[tuple(compiled.signature.args)] = compiled


def bare_step(function: Function) -> Function:
    """For a step of a fused kernel. Only kernels can call it: from Python, call a kernel that does.

    It is as fast as `inline`. But it is typed once, not at each call, so deep nests of steps compile much sooner.
    It is cached as a part of its kernel.
    """
    step: Any = compile_with(function, **_BARE, cache=False, forceinline=True, no_cpython_wrapper=True)
    if isinstance(step, CPUDispatcher):  # it is not, under NUMBA_DISABLE_JIT
        step.__class__ = _Step
    return cast(Function, step)
