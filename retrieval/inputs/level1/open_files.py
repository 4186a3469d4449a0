"""Keeping a scan's files open for as long as its lazy arrays live.

Some of satpy's readers, such as FCI's, close their files as soon as their `Scene` is dropped.
"""

from typing import Any

import numpy as np
import xarray as xr


class _Holder:
    """A step of a dask graph that changes nothing, and refers to the scan."""

    def __init__(self, scan: Any = None) -> None:
        self.scan = scan

    def __call__(self, block: np.ndarray) -> np.ndarray:
        return block

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Holder, ()  # another process has no use for this one's open files


def hold_open(scene: xr.Dataset, scan: Any) -> xr.Dataset:
    holder = _Holder(scan)
    for variable in scene.variables.values():
        if variable.chunks:
            variable.data = variable.data.map_blocks(holder, dtype=variable.dtype)
    return scene
