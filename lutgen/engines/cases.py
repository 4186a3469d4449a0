"""The physical cases that tables ask for, and what a solar engine must do with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Cloud:
    """One homogeneous layer. With a temperature it is isothermal; without, it follows the profile."""

    phase: str
    cer: float
    cot: float
    top_km: float
    depth_km: float
    temperature: float | None = None

    @property
    def base_km(self) -> float:
        return round(self.top_km - self.depth_km, 6)


@dataclass(frozen=True)
class SolarCase:
    """One band and one kind of particle, at every combination of the thicknesses and angles."""

    band: str
    phase: str
    cer: float
    cot: Sequence[float]
    sza: Sequence[float]
    vza: Sequence[float]
    raa: Sequence[float]


@dataclass(frozen=True)
class Sweep:
    """Emission with the sun off, for one cloud or for one above another.

    The upper cloud takes every `cer` and `cot` in turn, and the lower every `lower_cot`.
    """

    bands: Sequence[str]
    clouds: tuple[Cloud, ...]  # the upper first
    cer: Sequence[float]
    cot: Sequence[float]
    vza: Sequence[float]
    atmosphere: str
    streams: int
    lower_cot: Sequence[float] = (0,)
    ground_temperature: float | None = None  # None: the profile's
    ground_emissivity: float = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, (self.bands, self.cer, self.cot, self.lower_cot, self.vza)))


class SolarEngine(Protocol):
    def cube(self, case: SolarCase) -> Arrays:
        """`reflectance`[cot, sza, vza, raa], `surface_coupling`[cot, sza, vza] and `spherical_albedo`[cot, sza]."""

    def reflectance(self, case: SolarCase, albedos: Sequence[float]) -> np.ndarray:
        """[albedo, cot, sza, vza, raa], each solved with its surface in place."""

    def emission(self, band: str, phase: str, cer: float, cot: Sequence[float], vza: Sequence[float]) -> Arrays:
        """`emissivity` and `transmittance`, [cot, vza], of the cloud alone."""
