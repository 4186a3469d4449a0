"""The radar's type: the diagram, the cloud-precipitation correction, then continuity (Section 4.3.1)."""

import numpy as np
import xarray as xr
from scipy import ndimage

from retrieval.hydrometeors.kinds import Kind, by_temperature, continuity
from retrieval.hydrometeors.profiles import Profiles
from retrieval.hydrometeors.settings import PrecipitationLimits

STEP = 0.5
# Bin centres. They reach past every valid input by more than the error analysis moves it.
DBZ, CELSIUS = np.arange(-61.75, 62, STEP), np.arange(-125.75, 62, STEP)
_VERTICAL = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]])


def bin_of(reflectivity: np.ndarray, celsius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.floor((reflectivity - DBZ[0]) / STEP + 0.5).astype(int), np.floor(
        (celsius - CELSIUS[0]) / STEP + 0.5
    ).astype(int)


def _look_up(diagram: xr.DataArray, profiles: Profiles) -> np.ndarray:
    echo, known = np.isfinite(profiles.reflectivity), np.isfinite(profiles.reflectivity + profiles.celsius)
    kinds = np.where(echo, Kind.UNKNOWN_2, Kind.CLEAR)
    kinds[known] = diagram.values[bin_of(profiles.reflectivity[known], profiles.celsius[known])]
    return kinds


def _corrected(kinds: np.ndarray, nearest_cloud: np.ndarray, p: Profiles, limits: PrecipitationLimits) -> np.ndarray:
    """Make the lowest layer agree with the unattenuated echo near the ground (Equation A4.5)."""
    echo, rows = kinds != Kind.CLEAR, np.arange(len(kinds))
    layers, _ = ndimage.label(echo, _VERTICAL)
    lowest = echo & (layers == layers[rows, echo.argmax(axis=1)][:, None]) & (kinds != Kind.UNKNOWN_2)
    near = np.abs(p.height - (p.ground + limits.near_surface_km)[:, None]).argmin(axis=1)
    top = np.maximum(np.where(echo, p.height, -np.inf).max(axis=1) - p.ground, limits.near_surface_km)
    true = p.reflectivity[rows, near] + p.gas_attenuation + np.nan_to_num(p.pia) * (1 - limits.near_surface_km / top)
    falling = true > np.where(p.celsius[rows, near] < 0, limits.snow_above_dbz, limits.rain_above_dbz)
    dry = (true < limits.none_below_dbz) | ~echo[rows, near]
    kinds = np.where(lowest & falling[:, None], Kind.PRECIPITATION, kinds)
    return np.where(lowest & dry[:, None] & (kinds == Kind.PRECIPITATION), nearest_cloud, kinds)


def radar_types(profiles: Profiles, diagram: xr.Dataset, limits: PrecipitationLimits) -> np.ndarray:
    first, nearest = (_look_up(diagram[name], profiles) for name in ("kind", "nearest_cloud"))
    kinds = continuity(_corrected(first, nearest, profiles, limits))
    layers, _ = ndimage.label(kinds == Kind.PRECIPITATION, _VERTICAL)
    crossing = np.intersect1d(layers[profiles.celsius < 0], layers[profiles.celsius >= 0])
    return by_temperature(
        kinds, profiles.celsius, np.where(np.isin(layers, crossing) & (layers > 0), limits.melting_celsius, 0)
    )
