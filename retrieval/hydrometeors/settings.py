"""The limits of the classification, as data."""

from pathlib import Path
from typing import Literal

from retrieval.release.locate import Location
from retrieval.support.yamlfile import Settings, read_yaml, validate


class LidarLimits(Settings):
    """Provisional: Kikuchi (2018) shows these only in a figure. δ is in percent, and x is the attenuation."""

    plate_below: float = 3
    """A depolarisation δ below this means flat-lying plates."""
    mixture_below: float = 10
    """With little attenuation, a δ up to this means plates mixed with other ice."""
    small_x: float = 0.2
    """Attenuation x counts as little up to this."""
    water_x: float = 0.5
    """An x above this means water, unless δ says ice."""
    curve_factor: float = 60
    """Beyond `small_x`, ice lies above δ = `curve_factor` x² + `mixture_below`."""


class PrecipitationLimits(Settings):
    """Appendix 4.2 of Kikuchi (2018), after Haynes et al. (2009)."""

    near_surface_km: float = 0.84
    """The height above the ground of the echo that decides."""
    rain_above_dbz: float = 0
    """A stronger echo is precipitation."""
    snow_above_dbz: float = -5
    """The same, below freezing."""
    none_below_dbz: float = -15
    """A weaker echo is cloud."""
    melting_celsius: float = 2
    """In precipitation that crosses the freezing level, snow reaches down to this temperature."""


class HydrometeorSettings(Settings):
    format_version: Literal[1] = 1
    """The version of this file's format."""
    lidar: LidarLimits = LidarLimits()
    precipitation: PrecipitationLimits = PrecipitationLimits()


def read_settings(path: Location | None) -> HydrometeorSettings:
    return HydrometeorSettings() if path is None else validate(HydrometeorSettings, read_yaml(Path(path)), path)
