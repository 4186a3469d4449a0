"""The radar's type: the diagram, the cloud-precipitation correction, then continuity (Kikuchi 2018, Section 4.3.1)."""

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
    dbz_bin = np.floor((reflectivity - DBZ[0]) / STEP + 0.5)
    celsius_bin = np.floor((celsius - CELSIUS[0]) / STEP + 0.5)
    return dbz_bin.astype(int), celsius_bin.astype(int)


def _look_up(diagram: xr.DataArray, profiles: Profiles) -> np.ndarray:
    echo, known = np.isfinite(profiles.reflectivity), np.isfinite(profiles.reflectivity + profiles.celsius)
    kinds = np.where(echo, Kind.UNKNOWN_2, Kind.CLEAR)
    kinds[known] = diagram.values[bin_of(profiles.reflectivity[known], profiles.celsius[known])]
    return kinds


def _unattenuated(profiles: Profiles, echo: np.ndarray, near_bin: np.ndarray, near_km: float) -> np.ndarray:
    """Z = Z_measured + Z_gas + PIA (H − h) / H, in dBZ, at the height h near the ground (Equation A4.5).

    Z_gas is the attenuation by gases and PIA that by hydrometeors over the whole path, in dB. H is the echo's top.
    """
    top_km = np.where(echo, profiles.height, -np.inf).max(axis=1) - profiles.ground
    share_above = 1 - near_km / np.maximum(top_km, near_km)
    measured = profiles.reflectivity[np.arange(len(echo)), near_bin]
    return measured + profiles.gas_attenuation + np.nan_to_num(profiles.pia) * share_above


def _corrected(
    kinds: np.ndarray, nearest_cloud: np.ndarray, profiles: Profiles, limits: PrecipitationLimits
) -> np.ndarray:
    """Make the lowest layer agree with the unattenuated echo near the ground (after Haynes et al. 2009)."""
    echo = kinds != Kind.CLEAR
    rows = np.arange(len(kinds))
    layers, _ = ndimage.label(echo, _VERTICAL)
    lowest_layer = layers[rows, echo.argmax(axis=1)]
    in_lowest = echo & (layers == lowest_layer[:, None]) & (kinds != Kind.UNKNOWN_2)

    near_bin = np.abs(profiles.height - (profiles.ground + limits.near_surface_km)[:, None]).argmin(axis=1)
    dbz = _unattenuated(profiles, echo, near_bin, limits.near_surface_km)
    freezing = profiles.celsius[rows, near_bin] < 0
    falling = dbz > np.where(freezing, limits.snow_above_dbz, limits.rain_above_dbz)
    dry = (dbz < limits.none_below_dbz) | ~echo[rows, near_bin]

    kinds = np.where(in_lowest & falling[:, None], Kind.PRECIPITATION, kinds)
    return np.where(in_lowest & dry[:, None] & (kinds == Kind.PRECIPITATION), nearest_cloud, kinds)


def radar_types(profiles: Profiles, diagram: xr.Dataset, limits: PrecipitationLimits) -> np.ndarray:
    first_guess = _look_up(diagram["kind"], profiles)
    nearest_cloud = _look_up(diagram["nearest_cloud"], profiles)
    kinds = continuity(_corrected(first_guess, nearest_cloud, profiles, limits))

    # Snow that falls through 0 °C turns to rain only at `melting_celsius`.
    layers, _ = ndimage.label(kinds == Kind.PRECIPITATION, _VERTICAL)
    crossing = np.intersect1d(layers[profiles.celsius < 0], layers[profiles.celsius >= 0])
    melting = np.where(np.isin(layers, crossing) & (layers > 0), limits.melting_celsius, 0)
    return by_temperature(kinds, profiles.celsius, melting)
