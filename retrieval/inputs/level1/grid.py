"""The one grid of a scene: that of its coarsest band."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import InputError

CHUNK = 1024
DIMS = ("y", "x")


def mean_of_valid(values: np.ndarray, axis: Any = None) -> np.ndarray:
    valid = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(valid, values, 0).sum(axis) / valid.sum(axis, dtype=np.float32)


def is_projected(area: Any) -> bool:
    """As against a swath, which has only a latitude and a longitude for each pixel."""
    return hasattr(area, "area_extent")


def on_grid(array: Any, shape: tuple[int, ...], combine: Callable[..., np.ndarray] = mean_of_valid) -> xr.Variable:
    """A lazy array on the grid. Where it is finer, `combine` joins the values within each pixel."""
    import dask.array as da

    values = da.asarray(array.data if isinstance(array, xr.DataArray | xr.Variable) else array)
    if values.ndim != len(shape) or any(fine % coarse for fine, coarse in zip(values.shape, shape, strict=True)):
        name = getattr(array, "attrs", {}).get("name", "an array")
        raise InputError(f"{name} has the shape {values.shape}, which is no multiple of {shape}. Is a file missing?")
    if values.shape != shape:
        factors = {axis: values.shape[axis] // size for axis, size in enumerate(shape)}
        values = da.coarsen(combine, values, factors)
    return xr.Variable(DIMS, values).chunk(CHUNK)


def require_same_ground(area: Any, bands: Iterable[xr.DataArray]) -> None:
    """The corners of every projected band must lie within a pixel of the grid's."""
    for band in bands:
        if is_projected(area) and is_projected(band.attrs["area"]):
            apart = np.abs(np.subtract(band.attrs["area"].area_extent, area.area_extent)).max()
            if apart > 1.01 * max(abs(area.pixel_size_x), abs(area.pixel_size_y)):
                raise InputError(f"band {band.attrs['name']} covers other ground than the rest. Is a file missing?")


def coordinates(area: Any) -> dict[str, xr.Variable]:
    """`lat` and `lon`; and for a projected grid `x`, `y` and the CF grid mapping `crs`."""
    lon, lat = (on_grid(values, area.shape).astype(np.float32) for values in area.get_lonlats(chunks=CHUNK))
    coords = {"lat": lat.where(np.isfinite(lat)), "lon": lon.where(np.isfinite(lon))}
    if is_projected(area) and area.crs.is_projected:
        metres = area.crs.axis_info[0].unit_conversion_factor
        for name, values in zip(("x", "y"), area.get_proj_vectors(), strict=True):
            attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}
            coords[name] = xr.Variable(name, np.asarray(values, float) * metres, attrs)
        coords["crs"] = xr.Variable((), np.int32(0), area.crs.to_cf())
    return coords
