"""Collocated profiles, checked, as arrays [profile, height] from the ground up."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.inputs.delimited import is_fill

DIMS = ("profile", "height")
FREEZING = 273.15
_RANGES = {
    "temperature": (150, 333, "K"),
    "reflectivity": (-60, 60, "dBZ"),
    "surface_height": (-0.5, 9, "km"),
    "pressure": (0.1, 1100, "hPa"),
    "specific_humidity": (0, 0.06, "kg/kg"),
}


def field(data: xr.Dataset, name: str, default: float = np.nan, dims: tuple[str, ...] = DIMS) -> np.ndarray:
    if name not in data.variables:
        return np.full([data.sizes[dim] for dim in dims], default)
    if not set(data[name].dims) <= set(dims) or data[name].dtype.kind not in "fiub":
        raise InputError(f"'{name}' must be numbers over {' and '.join(dims)}.")
    values = data[name].variable.set_dims({dim: data.sizes[dim] for dim in dims}).values.astype(float)
    values[is_fill(values)] = np.nan
    low, high, unit = _RANGES.get(name, (-np.inf, np.inf, ""))
    if (wrong := (values < low) | (values >= high)).any():
        raise InputError(
            f"'{name}' holds {values[wrong][0]:g}. Give {unit}, from {low:g} to {high:g}, and NaN for no value."
        )
    return values


@dataclass(frozen=True)
class Profiles:
    height: np.ndarray  # km
    celsius: np.ndarray
    reflectivity: np.ndarray  # dBZ; NaN where the radar sees nothing
    lidar_cloud: np.ndarray
    depolarisation: np.ndarray  # %, Equation 3.1
    attenuation: np.ndarray  # x, Equation 3.2
    ground: np.ndarray  # [profile], km
    gas_attenuation: np.ndarray  # [profile], dB
    pia: np.ndarray  # [profile], dB

    @classmethod
    def of(cls, data: xr.Dataset) -> "Profiles":
        lidar = ("lidar_mask", "backscatter_total", "backscatter_perpendicular")
        needed = ["height", "temperature", *(lidar if set(lidar) & set(data.variables) else ["reflectivity"])]
        if (absent := [name for name in needed if name not in data.variables]) or not set(DIMS) <= set(data.dims):
            raise InputError(
                f"profiles need the dimensions {' and '.join(DIMS)}, and the variables {', '.join(absent or needed)}."
            )
        data = data.sortby("height")
        height = field(data, "height", dims=DIMS[1:])
        if not (np.diff(height) > 0).all() or not height[-1] < 100:
            raise InputError("'height' must hold distinct values in km.")
        total, perpendicular = field(data, "backscatter_total"), field(data, "backscatter_perpendicular")
        total = np.where(total > 0, total, np.nan)
        below = np.pad(total[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
        echo = np.where(field(data, "radar_mask", 1) == 1, field(data, "reflectivity"), np.nan)
        ground, gas = (field(data, name, 0, DIMS[:1]) for name in ("surface_height", "gas_attenuation"))
        depolarisation = 100 * perpendicular / np.where(total > perpendicular, total - perpendicular, np.nan)
        celsius, cloud = field(data, "temperature") - FREEZING, field(data, "lidar_mask", 0) == 1
        return cls(height, celsius, echo, cloud, depolarisation, np.log10(total / below), ground, gas, _pia(data, echo))


def _pia(data: xr.Dataset, echo: np.ndarray) -> np.ndarray:
    """As given; else the surface's echo below that of the nearest clear profile within ten; else NaN."""
    surface = field(data, "surface_reflectivity", dims=DIMS[:1])
    clear = np.pad(np.where(np.isfinite(echo).any(axis=1), np.nan, surface), 10, constant_values=np.nan)
    pia = field(data, "pia", dims=DIMS[:1])
    for shift in sorted(range(-10, 11), key=abs):
        pia = np.where(np.isnan(pia), np.maximum(clear[10 + shift : 10 + shift + surface.size] - surface, 0), pia)
    return pia


def humidity_over_ice(data: xr.Dataset) -> np.ndarray:
    """In percent (Appendix 2.1), with the saturation pressure of Marti and Mauersberger (1993). NaN from 0 °C."""
    temperature, humidity = field(data, "temperature"), field(data, "specific_humidity")
    vapour = 100 * field(data, "pressure") * 0.4615 / 0.287 * humidity / (1 - humidity)
    return np.where(temperature < FREEZING, 100 * vapour / 10 ** (12.537 - 2663.5 / temperature), np.nan)
