"""Sparing the processes of a build most of Python's garbage collection."""

import gc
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
