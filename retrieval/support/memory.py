"""Keeping the memory of short-lived arrays in the process."""

import numpy as np


def keep_freed_memory() -> None:
    """Spare a loop over large arrays the page faults of fetching their memory from the system again and again.

    glibc keeps freed memory up to twice the largest allocation yet freed (mallopt(3), M_MMAP_THRESHOLD). So free a
    large one. It is never touched, and costs nothing with another allocator.
    """
    np.empty(24 * 2**20, np.uint8)
