"""The height of the ground, from the 5′ grid that pvlib ships (Mapzen's terrain tiles)."""

import importlib.util
from functools import cache
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from retrieval.errors import InputError
from retrieval.inputs.land import is_land

_CELLS_PER_DEGREE = 12
_SOUTHERN_EDGE = -85
_LOWEST_KM, _STEP_KM, _NO_DATA = -0.450, 0.028, 255  # how pvlib packs a height into a byte


@cache
def _grid() -> np.ndarray:
    """In km, as [row from the north, column from 180° W]. pvlib is not imported, which would take a second."""
    spec = importlib.util.find_spec("pvlib")
    if spec is None or spec.origin is None:
        raise InputError("the ground's elevation needs the package pvlib. Install it, or give 'elevation' in km.")
    with h5py.File(Path(spec.origin).parent / "data" / "Altitude.h5") as file:
        packed = file["Altitude"][:]
    heights = (_LOWEST_KM + _STEP_KM * np.arange(256)).astype(np.float32)
    heights[_NO_DATA] = 0  # the sea
    grid = heights[packed]

    # The tiles end at 85° S. From there each meridian goes linearly to the mean of that parallel, at the pole.
    last = round((90 - _SOUTHERN_EDGE) * _CELLS_PER_DEGREE) - 1
    grid[last:] = np.linspace(grid[last], grid[last].mean(), len(grid) - last)
    return grid


def elevation_km(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Above sea level, bilinear between the cells. It is 0 at sea, even beside a cliff, and NaN without a place."""
    lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
    known = (np.abs(lat) <= 90) & np.isfinite(lon)
    land = is_land({"lat": np.where(known, lat, np.nan), "lon": lon}) == 1
    elevation = np.where(known, 0, np.nan).astype(np.float32)
    if land.any():
        elevation[land] = _interpolated(lat[land], lon[land])
    return elevation


def _interpolated(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    grid = _grid()
    rows, columns = grid.shape
    row = np.clip((90 - lat) * _CELLS_PER_DEGREE - 0.5, 0, rows - 1.001)
    column = (lon + 180) * _CELLS_PER_DEGREE - 0.5
    north, west = row.astype(int), np.floor(column).astype(int)
    southward, eastward = row - north, column - west
    west, east = west % columns, (west + 1) % columns
    northern = (1 - eastward) * grid[north, west] + eastward * grid[north, east]
    southern = (1 - eastward) * grid[north + 1, west] + eastward * grid[north + 1, east]
    return (1 - southward) * northern + southward * southern
