"""Generate, version and audit radiative-transfer look-up tables. Only the names in ``__all__`` are public."""

from typing import TYPE_CHECKING, Any

from retrieval.errors import CheckError, InputError

if TYPE_CHECKING:
    from lutgen.workflow.launch import build

__all__ = ["CheckError", "InputError", "build"]


def __getattr__(name: str) -> Any:
    if name != "build":
        raise AttributeError(f"module 'lutgen' has no attribute {name!r}")
    from lutgen.workflow.launch import build

    return build
