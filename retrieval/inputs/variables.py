"""The variables that scenes and pixel tables share: their units, possible values and usual mistakes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from retrieval.errors import InputError
from retrieval.flags import Phase
from retrieval.roles import EMISSIVE, REFLECTIVE, SOLAR


class Variable(NamedTuple):
    units: str
    long_name: str
    low: float  # a value outside low–high is impossible, and gives its pixel a status
    high: float
    usual: tuple[float, float]  # most values outside this mean that the unit is wrong
    remedy: str


def _fraction(long_name: str, low: float, high: float, usual: float) -> Variable:
    return Variable(
        "1", long_name, low, high, (-np.inf, usual), "It looks like percent: give a fraction (divide by 100)."
    )


def _kelvin(long_name: str) -> Variable:
    return Variable("K", long_name, 120, 500, (100, 1000), "Give kelvin, not °C (add 273.15) or radiance.")


def _pressure(long_name: str, low: float, usual: float) -> Variable:
    return Variable("hPa", long_name, low, 1100, (usual, 2000), "Give hPa, not Pa or kPa.")


def _angle(long_name: str, low: float, high: float, units: str = "degree") -> Variable:
    return Variable(units, long_name, low, high, (-360, 720), "Give degrees, with no scale factor.")


_BANDS = {role: _fraction(f"{role} reflectance", -0.1, 50, 2.5) for role in REFLECTIVE}
_BANDS |= {role: _kelvin(f"{role} brightness temperature") for role in EMISSIVE}
VARIABLES = {
    **_BANDS,
    **{f"clear_{role}": kind._replace(long_name=f"clear-sky {kind.long_name}") for role, kind in _BANDS.items()},
    **{f"albedo_{role}": _fraction(f"{role} surface albedo", 0, 1, 1) for role in SOLAR},
    "sza": _angle("solar zenith angle", 0, 180),
    "vza": _angle("view zenith angle", 0, 90),
    "raa": _angle("relative azimuth; 0 is forward scattering", -360, 360),
    "saa": _angle("azimuth of the sun, clockwise from north", -360, 360),
    "vaa": _angle("azimuth of the satellite, clockwise from north", -360, 360),
    "lat": _angle("latitude", -90, 90, "degrees_north"),
    "lon": _angle("longitude", -360, 360, "degrees_east"),
    "surface_temperature": _kelvin("surface temperature"),
    "temperature_profile": _kelvin("air temperature"),
    "surface_pressure": _pressure("surface pressure", 300, 200),
    "ctp": _pressure("cloud-top pressure", 30, 20),
    "tpw": Variable(
        "cm", "total precipitable water", 0, 10, (-np.inf, 10), "It looks like mm: give cm (divide by 10)."
    ),
    "wind_speed": Variable("m s-1", "wind speed over the sea", 0, 60, (-np.inf, np.inf), ""),
    "aot": Variable("1", "aerosol optical thickness at 500 nm", -1, 50, (-np.inf, np.inf), ""),
    "heterogeneity": Variable("percent", "sub-pixel heterogeneity index", 0, 1e4, (-np.inf, np.inf), ""),
}
# A variable of one of these names may be something else, such as the sun's elevation or the depth of snow. It passes
# through as it is, and serves only where `optional.usable` finds that it can.
OPTIONAL = {
    "elevation": Variable("km", "height of the ground above sea level", -0.5, 9, (-0.5, 9), "Give km, or declare m."),
    "snow": Variable("1", "fraction of the ground under snow", 0, 1, (0, 1), "Give a fraction, or declare percent."),
}
_YES_NO = {"0": 0, "1": 1, "false": 0, "true": 1, "no": 0, "yes": 1}
CLASSES = {
    "phase": {phase.name.lower(): int(phase) for phase in Phase}
    | {str(int(phase)): int(phase) for phase in Phase}
    | {"liquid": int(Phase.WATER)},
    "cloud_mask": _YES_NO | {"clear": 0, "probably_clear": 0, "cloudy": 1, "cloud": 1, "probably_cloudy": 1},
    "land": _YES_NO | {"sea": 0, "ocean": 0, "water": 0, "land": 1},
}
KNOWN = (*VARIABLES, *CLASSES, "time")
_WRONG_UNITS = {
    "1": ("%", "percent"),
    "K": ("c", "°c", "degc", "deg_c", "celsius", "degree_celsius", "degrees_celsius"),
    "hPa": ("pa", "kpa"),
    "cm": ("mm", "kg m-2", "kg/m2", "kg m**-2"),
    "degree": ("rad", "radian", "radians"),
}


def require_declared_units(name: str, units: object) -> None:
    expected = VARIABLES[name].units
    if str(units).strip().lower() in _WRONG_UNITS.get(expected, ()):
        raise InputError(f"'{name}' is in {units}. Give it {'as a fraction' if expected == '1' else f'in {expected}'}.")


def require_plausible_units(pixels: Mapping[str, np.ndarray]) -> None:
    """A few impossible values get a status. A majority means that a whole column is in another unit."""
    step = max(1, pixels["sza"].size // 5000)
    sample = {name: values.ravel()[::step] for name, values in pixels.items() if name in VARIABLES}
    steep = (sample["sza"] < 75) & (sample["vza"] < 75)  # at grazing angles a true reflectance can be far above 1
    for name, values in sample.items():
        telling = np.isfinite(values) & (values != 0)  # zeros fill space and clear pixels, in any unit
        values = values[telling & (steep if name.removeprefix("clear_") in REFLECTIVE else True)]
        low, high = VARIABLES[name].usual
        odd = values[(values < low) | (values > high)]
        if odd.size > values.size / 2:
            raise InputError(f"'{name}' has values such as {np.median(odd):.4g}. {VARIABLES[name].remedy}")


def class_codes(name: str, words: np.ndarray) -> np.ndarray:
    """The codes of a column of words or numbers. NaN where it is empty."""
    distinct, index = np.unique(np.asarray(words).astype(str), return_inverse=True)
    codes = []
    for word in distinct:
        key = word.strip().lower().replace(" ", "_").replace(",", ".").removesuffix(".0")
        if key not in CLASSES[name] and key not in ("", "nan", "none", "na", "n/a", "-", "-1", "-999", "-9999"):
            raise InputError(f"'{name}' holds {str(word)!r}. It takes {', '.join(CLASSES[name])}, or nothing.")
        codes.append(CLASSES[name].get(key, np.nan))
    return np.array(codes, np.float32)[index].reshape(np.shape(words))
