"""The measured bands as the eye can judge them, for the first panels of a quick-look."""

import numpy as np
import xarray as xr
from matplotlib.colors import Normalize

from retrieval.products.plots import Panel, on_pixels
from retrieval.roles import ROLES

# For each colour of the day's composite, the bands in order of preference. With 1.6 µm, ice and snow are cyan.
_DAY_COLOURS = (("swir16", "vis06", "vis08"), ("vis08", "vis06"), ("vis06", "vis05", "vis04", "vis08"))
_DUSK_SZA = 85
_GAMMA = 1.8  # brightens the dark ground
_COAST = "#ffe14d"
BANDS = ("sza", "vis04", "vis05", "vis06", "vis08", "swir16", "swir37", "ir108", "ir120")


def imagery_panels(data: xr.Dataset) -> list[Panel]:
    """Up to two: a colour composite, or for a table one band, and then the window's brightness temperature."""
    bands = {
        name: on_pixels(data, name).astype(np.float32)
        for name in BANDS
        if name in data.variables and data[name].dtype.kind in "fiu"
    }
    bands = {name: values for name, values in bands.items() if np.isfinite(values).any()}
    first = _composite(bands) if data["status"].ndim == 2 else _one_band(bands)
    panels = [first] if first else []
    if "ir108" in bands:
        title = f"Brightness temperature, {_wavelength(data, 'ir108')} µm (K)"
        panels.append(Panel(title, bands["ir108"], "gray_r", Normalize(210, 310), downward=True, line_colour=_COAST))
    if data["status"].ndim < 2:  # pale points would not show
        panels = [panel._replace(colours="cividis") for panel in panels]
    return panels


def _wavelength(data: xr.Dataset, role: str) -> str:
    return f"{data[role].attrs.get('wavelength_um', round(ROLES[role].ideal)):.3g}"


def _one_band(bands: dict[str, np.ndarray]) -> Panel | None:
    for role in ("vis06", "vis08"):
        if role in bands:
            return Panel(f"Reflectance, {role}", bands[role], "gray", Normalize(0, 1))
    if "swir37" in bands and "ir108" in bands:
        return Panel("ir108 − swir37 (K)", bands["ir108"] - bands["swir37"], "gray", Normalize(-10, 5))
    return None


def _composite(bands: dict[str, np.ndarray]) -> Panel | None:
    """Each pixel takes the day's colours or the night's, by its own sun."""
    if "sza" not in bands:
        return None
    day, night = _by_day(bands), _by_night(bands)
    is_day, is_night = bands["sza"] < _DUSK_SZA, bands["sza"] >= _DUSK_SZA
    if day is not None and night is not None and is_day.any() and is_night.any():
        title, colours = "Day and night colours", np.where(is_day[..., None], day, night)
    elif day is not None and is_day.any():
        title, colours = "Daylight (ice is cyan)" if "swir16" in bands else "Daylight", day
    elif night is not None and is_night.any():
        title, colours = "Night colours (low cloud is pale)", night
    else:
        return None
    return Panel(title, colours, None, Normalize(0, 1), line_colour=_COAST)


def _by_day(bands: dict[str, np.ndarray]) -> np.ndarray | None:
    if "vis06" not in bands and "vis08" not in bands:
        return None
    colours = [next(bands[role] for role in roles if role in bands) for roles in _DAY_COLOURS]
    return np.clip(np.dstack(colours), 0, 1) ** (1 / _GAMMA)


def _by_night(bands: dict[str, np.ndarray]) -> np.ndarray | None:
    """Red is ir120 − ir108, which is low for thin ice. Green is ir108 − swir37, high for droplets. Blue is warmth."""
    if "swir37" not in bands or "ir108" not in bands:
        return None
    window = bands["ir108"]
    split = bands.get("ir120", window) - window
    scaled = [(split + 4) / 6, (window - bands["swir37"] + 2) / 8, (window - 243) / 50]
    return np.clip(np.dstack(scaled), 0, 1)
