"""The limits of the classification, as data."""

from pathlib import Path
from typing import Literal

from retrieval.release.locate import Location
from retrieval.support.yamlfile import Settings, read_yaml, validate


class LidarLimits(Settings):
    """PROVISIONAL: the thesis shows these only in a figure. δ is in percent, and x is the attenuation."""

    plate_below: float = 3
    mixture_below: float = 10
    small_x: float = 0.2
    water_x: float = 0.5
    curve_factor: float = 60  # ice lies above δ = curve_factor x² + mixture_below


class PrecipitationLimits(Settings):
    """Appendix 4.2, after Haynes et al. (2009)."""

    near_surface_km: float = 0.84
    rain_above_dbz: float = 0
    snow_above_dbz: float = -5
    none_below_dbz: float = -15
    melting_celsius: float = 2  # in a layer of precipitation that crosses the freezing level


class HydrometeorSettings(Settings):
    format_version: Literal[1] = 1
    lidar: LidarLimits = LidarLimits()
    precipitation: PrecipitationLimits = PrecipitationLimits()


def read_settings(path: Location | None) -> HydrometeorSettings:
    return HydrometeorSettings() if path is None else validate(HydrometeorSettings, read_yaml(Path(path)), path)
