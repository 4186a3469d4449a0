"""How far the numbers of two releases are apart."""

from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import CheckError
from retrieval.release.layout import layout_fault
from retrieval.release.reader import Release

_FLOOR = 1e-3  # of a variable's largest value: differences in smaller ones count relative to this


def relative_gap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    floor = max(_FLOOR * float(np.abs(first).max()), 1e-30)
    return np.abs(second.astype(float) - first) / np.maximum(np.abs(first), floor)


def between_arrays(first: np.ndarray, second: np.ndarray, name: str) -> dict[str, Any]:
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise CheckError(f"{name} holds NaN or infinity, as no published table does. Run `lutgen verify`.")
    gap = np.abs(second.astype(float) - first)
    relative = relative_gap(first, second)
    return {
        "values": gap.size,
        "identical": bool(np.array_equal(first, second)),
        "largest": float(gap.max()),
        "largest_relative": float(relative.max()),
        "median_relative": float(np.median(relative)),
        "index": [int(i) for i in np.unravel_index(relative.argmax(), relative.shape)],
    }


def has_sound_table(release: Release, name: str) -> bool:
    """Whether it has the table, with the variables and axes that belong in it. A damaged copy may not."""
    return release.has(name) and not layout_fault(name, release.table(name), release.manifest)


def _variables(release: Release) -> dict[str, xr.DataArray]:
    return {
        f"{table}.nc: {key}": values
        for table in release.table_names
        for key, values in release.table(table).data_vars.items()
        if values.dtype.kind in "fiu"
    }


def between_tables(
    first: Release, second: Release, sides: tuple[str, str] = ("in A", "in B")
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Every numeric variable, at the nodes that both have; and those that could not be compared, with the reason."""
    one, other = _variables(first), _variables(second)
    compared, skipped = {}, {}
    for name in one | other:
        if name not in one or name not in other:
            skipped[name] = f"only {sides[0] if name in one else sides[1]}"
            continue
        try:
            a, b = xr.align(one[name], other[name], join="inner", copy=False)
        except ValueError:  # an axis without labels, of another length: the responses
            skipped[name] = "the lengths differ"
            continue
        if a.dims != b.dims:
            skipped[name] = "the axes differ"
            continue
        if not a.size:
            skipped[name] = "no node is shared"
            continue
        difference = between_arrays(a.values, b.values, name)
        worst = zip(a.dims, difference.pop("index"), strict=True)
        difference["at"] = {str(axis): a[axis].values.tolist()[place] for axis, place in worst}
        compared[name] = difference
    return compared, skipped
