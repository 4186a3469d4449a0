"""A series of aerosol scenes, and the walk over each pixel's neighbours within 12.5 km and the past hour."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.inputs import conform
from retrieval.inputs.ancillary import require_same_grid
from retrieval.inputs.defaults import is_land
from retrieval.support.compiled import inline, kernel
from retrieval.support.netcdf import open_netcdf
from retrieval.validation.collocate import position_km

RADIUS_KM, STEP_KM, STEP_MINUTES, SLOTS = 12.5, 2.5, 10, 6
DISTANCES_KM = tuple(STEP_KM * i for i in range(SLOTS))  # each slot reaches up to its value
LAGS_MINUTES = tuple(float(STEP_MINUTES * i) for i in range(SLOTS))
AOT_CLASSES = (0.1, 0.25, 0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 1.0)  # likewise; the last is open
SURFACES = ("sea", "land")
CHUNK, MAX_REACH = 512, 30


def open_series(paths: Sequence[Path]) -> xr.Dataset:
    """Lazily, from files of one scene or of several."""
    parts = []
    for path in paths:
        data = open_netcdf(path, chunks={})
        conform.require(data, ("aot", "time", "lat", "lon"), f"{path}: a series")
        data = data.set_coords(["time", "lat", "lon"])[[name for name in ("aot", "cloud_mask", "land") if name in data]]
        parts.append(data if "time" in data.dims else data.expand_dims("time"))
        require_same_grid(parts[0].isel(time=0), parts[-1].isel(time=0), ["aot"], path)
    return xr.concat(parts, "time", data_vars="all", coords="minimal", compat="override", join="override").sortby(
        "time"
    )


def runs_of(series: xr.Dataset) -> Iterator[xr.Dataset]:
    """The stretches that no gap of an hour or more interrupts."""
    gaps = np.diff(series["time"].values) > np.timedelta64(SLOTS * STEP_MINUTES - 5, "m")
    for rows in np.split(np.arange(series.sizes["time"]), np.flatnonzero(gaps) + 1):
        yield series.isel(time=rows)


class Series:
    """`stack` is [(thickness, cloud, land, x, y, z), time, row, column], in chunks that hold every time."""

    def __init__(self, series: xr.Dataset) -> None:
        conform.require(series, ("aot", "time", "lat", "lon"), "the hourly combination")
        if series["aot"].ndim != 3 or "time" not in series["aot"].dims:
            raise InputError("a series holds 'aot' over time and the two dimensions of an image.")
        self.dims = ("time", *(dim for dim in series["aot"].dims if dim != "time"))
        slots = np.round((series["time"].values - series["time"].values[0]) / np.timedelta64(STEP_MINUTES, "m")).astype(
            int
        )
        if (np.diff(slots) < 1).any():
            raise InputError(f"scenes must follow each other in order, {STEP_MINUTES} minutes or more apart.")
        self.past = np.array(
            [[np.append(np.flatnonzero(slots == slot - lag), -1)[0] for lag in range(SLOTS)] for slot in slots]
        )
        sizes = {dim: series.sizes[dim] for dim in self.dims}
        fields = conform.fields(series, ("aot", "cloud_mask", "land", "lat", "lon"))
        lazy = {
            name: da.asarray(field.set_dims(sizes).data).rechunk((-1, CHUNK, CHUNK)).astype(np.float32)
            for name, field in fields.items()
        }
        lat, lon = lazy["lat"][:1], lazy["lon"][:1]
        land = (
            lazy["land"]
            if "land" in lazy
            else da.map_blocks(lambda a, b: is_land({"lat": a, "lon": b}), lat, lon, dtype=float)
        )
        place = [da.map_blocks(_position, lat, lon, axis, dtype=float) for axis in range(3)]
        planes = da.broadcast_arrays(lazy["aot"], lazy.get("cloud_mask", 0 * lat), land, *place)
        self.stack = da.stack(planes).astype(np.float32).rechunk({0: -1, 1: -1})
        spacing = min(
            dask.compute(*(da.nanmin(da.sqrt(sum(da.diff(p, axis=axis) ** 2 for p in place))) for axis in (1, 2)))
        )
        if not spacing * MAX_REACH > RADIUS_KM:
            raise InputError(
                f"pixels are {spacing:.2g} km apart. Average them to {RADIUS_KM / MAX_REACH:.1f} km or more."
            )
        self.reach = int(1.2 * RADIUS_KM / spacing) + 1  # in pixels, with room for a skewed grid

    def with_halo(self, steps: int) -> Any:
        """Chunks that overlap by `steps` times the reach. Beyond the image there is NaN."""
        depth = steps * self.reach
        padded = da.pad(self.stack, ((0, 0), (0, 0), (depth, depth), (depth, depth)), constant_values=np.nan)
        rows, columns = (range(0, size, CHUNK) for size in self.stack.shape[2:])
        return [[padded[:, :, y : y + CHUNK + 2 * depth, x : x + CHUNK + 2 * depth] for x in columns] for y in rows]


def _position(lat: np.ndarray, lon: np.ndarray, axis: int) -> np.ndarray:
    return position_km(lat.ravel(), lon.ravel())[:, axis].reshape(lat.shape)


@inline
def aot_class(aot: float) -> int:
    for index in range(len(AOT_CLASSES) - 1):
        if np.float32(aot) <= np.float32(AOT_CLASSES[index]):
            return index
    return len(AOT_CLASSES) - 1


@kernel
def neighbours(stack: np.ndarray, y: int, x: int, reach: int, found: np.ndarray) -> int:
    """Fill rows of (row, column, distance slot), the pixel itself among them, and return their count."""
    count = 0
    for j in range(max(y - reach, 0), min(y + reach + 1, stack.shape[2])):
        for i in range(max(x - reach, 0), min(x + reach + 1, stack.shape[3])):
            square = 0.0
            for axis in range(3, 6):
                square += (stack[axis, 0, j, i] - stack[axis, 0, y, x]) ** 2
            if square <= RADIUS_KM**2:
                found[count, 0], found[count, 1], found[count, 2] = j, i, int(np.ceil(np.sqrt(square) / STEP_KM))
                count += 1
    return count


@kernel
def effective(stack: np.ndarray, reach: int) -> np.ndarray:
    """The thickness where it is not negative and no cloud lies within 12.5 km; else NaN."""
    aot, found = np.where(stack[0] >= 0, stack[0], np.float32(np.nan)), np.empty(((2 * reach + 1) ** 2, 3), np.int64)
    for y in range(stack.shape[2]):
        for x in range(stack.shape[3]):
            count = -1
            for t in range(stack.shape[1]):
                if stack[1, t, y, x] == 1:
                    count = neighbours(stack, y, x, reach, found) if count < 0 else count
                    for n in range(count):
                        aot[t, found[n, 0], found[n, 1]] = np.nan
    return aot


@kernel
def _pair_sums(stack: np.ndarray, past: np.ndarray, reach: int) -> np.ndarray:
    aot, found = effective(stack, reach), np.empty(((2 * reach + 1) ** 2, 3), np.int64)
    sums = np.zeros((2, len(SURFACES), len(AOT_CLASSES), SLOTS, SLOTS))
    for y in range(2 * reach, stack.shape[2] - 2 * reach):
        for x in range(2 * reach, stack.shape[3] - 2 * reach):
            count = neighbours(stack, y, x, reach, found)
            for t in range(len(past)):
                if aot[t, y, x] >= 0 and stack[2, t, y, x] >= 0:
                    surface, kind = int(stack[2, t, y, x]), aot_class(aot[t, y, x])
                    for lag in range(SLOTS):
                        for n in range(count if past[t, lag] >= 0 else 0):
                            other = aot[past[t, lag], found[n, 0], found[n, 1]]
                            if other >= 0:
                                sums[0, surface, kind, found[n, 2], lag] += (other - aot[t, y, x]) ** 2
                                sums[1, surface, kind, found[n, 2], lag] += 1
    return sums


def pair_sums(data: xr.Dataset) -> np.ndarray:
    """[squared differences or their count, surface, class, distance, lag]."""
    series = Series(data)
    blocks = (block for row in series.with_halo(2) for block in row)
    return np.sum(
        dask.compute(*(dask.delayed(_pair_sums)(block, series.past, series.reach) for block in blocks)), axis=0
    )
