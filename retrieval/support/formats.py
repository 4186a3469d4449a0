"""Refusing a file whose format is newer than this code reads."""

from retrieval.errors import InputError


def require_known_format(version: object, source: object, newest: int = 1) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: format_version must be a whole number from 1, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{source}: format_version {version} is newer than this lutgen reads (up to {newest}). Upgrade lutgen."
        )
