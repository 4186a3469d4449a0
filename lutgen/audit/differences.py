"""How far the numbers of two releases are apart."""

from typing import Any

import numpy as np
import xarray as xr

from retrieval.release.reader import Release

_FLOOR = 1e-3  # of a variable's largest value: differences in smaller ones count relative to this


def between_arrays(first: np.ndarray, second: np.ndarray) -> dict[str, Any]:
    gap = np.abs(second.astype(float) - first)
    relative = gap / np.maximum(np.abs(first), max(_FLOOR * float(np.abs(first).max()), 1e-30))
    return {
        "values": gap.size,
        "identical": bool(np.array_equal(first, second)),
        "largest": float(gap.max()),
        "largest_relative": float(relative.max()),
        "median_relative": float(np.median(relative)),
        "index": [int(i) for i in np.unravel_index(relative.argmax(), relative.shape)],
    }


def between_tables(first: Release, second: Release) -> dict[str, dict[str, Any]]:
    """Every numeric variable that both hold, at the nodes that both have."""
    found = {}
    for name in (file[:-3] for file in first.manifest["files"] if file.endswith(".nc") and second.has(file[:-3])):
        one, other = first.table(name), second.table(name)
        for key in (key for key in one.data_vars if key in other and one[key].dtype.kind in "fiu"):
            try:
                a, b = xr.align(one[key], other[key], join="inner", copy=False)
            except ValueError:  # an axis without labels, of another length: the responses
                continue
            if a.size and a.dims == b.dims:
                difference = between_arrays(a.values, b.values)
                at = {
                    str(dim): a[dim].values[i].item() if a[dim].dtype.kind != "O" else a[dim].values[i]
                    for dim, i in zip(a.dims, difference.pop("index"), strict=True)
                }
                found[f"{name}.nc: {key}"] = difference | {"at": at}
    return found
