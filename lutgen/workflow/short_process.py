"""Sparing the processes of a build the time that Python spends around their work."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own choice is 700, or 2,000 from version 3.13


@contextmanager
def short_process() -> Iterator[None]:
    """For all the work of a process that ends with the block.

    Importing a large library makes very many objects and no garbage. The collector would search them again and again,
    and several times more as Python exits.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()


def use_only_numpy_arrays() -> None:
    """Have these libraries count as not installed. xarray would import each, only to ask if an array is one of its."""
    for library in ("dask", "distributed", "pint"):
        sys.modules.setdefault(library, None)  # type: ignore[arg-type]
