"""Spectral responses, and the Planck function averaged over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

C1 = 1.191042972e8  # 2 h c², W m-2 sr-1 µm4
C2 = 1.438776877e4  # h c / k, µm K
SOLAR_BELOW_UM = 5.0  # in a band centred below this, reflected sunlight counts
EMISSIVE_FROM_UM = 3.0  # and from this on, the Earth's own emission does
_STEP = 0.25
TEMPERATURES = np.arange(50.0, 700.01, _STEP)  # K: the span over which a band's Planck function is tabulated


def planck(wavelength_um: ArrayLike, temperature: ArrayLike) -> np.ndarray:
    """B = C1 / (λ⁵ (exp(C2 / λT) − 1)), in W m-2 sr-1 µm-1."""
    wavelength = np.asarray(wavelength_um, float)
    with np.errstate(over="ignore"):
        return C1 / (wavelength**5 * np.expm1(C2 / (wavelength * np.asarray(temperature, float))))


@dataclass(frozen=True, eq=False)
class Band:
    """A response that is linear between its points. A single point stands for one wavelength."""

    wavelength_um: np.ndarray
    response: np.ndarray

    def weights_on(self, wavelengths: np.ndarray) -> np.ndarray:
        """Weights, of sum 1, that give the exact band mean of any spectrum linear between `wavelengths`."""
        if self.wavelength_um.size == 1:
            return np.ones(1)
        edges = np.union1d(self.wavelength_um, wavelengths)
        middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        points = np.concatenate([middle - half / np.sqrt(3), middle + half / np.sqrt(3)])  # two-point Gauss
        mass = np.interp(points, self.wavelength_um, self.response, left=0, right=0) * np.tile(half, 2)
        position = np.interp(points, wavelengths, np.arange(wavelengths.size))
        below = np.minimum(position.astype(int), wavelengths.size - 2)
        upper_share = position - below
        weights = np.bincount(below, mass * (1 - upper_share), wavelengths.size)
        weights += np.bincount(below + 1, mass * upper_share, wavelengths.size)
        return weights / weights.sum()

    def grid(self, points: int) -> np.ndarray:
        """Evenly spaced wavelengths from edge to edge."""
        low, high = self.wavelength_um[[0, -1]]
        return np.linspace(low, high, points if high > low else 1)

    @cached_property
    def centre_um(self) -> float:
        """The response-weighted mean wavelength."""
        return float(self.weights_on(self.wavelength_um) @ self.wavelength_um)

    @property
    def is_solar(self) -> bool:
        """Whether it sees reflected sunlight, and so can have a reflectance cube."""
        return self.centre_um < SOLAR_BELOW_UM

    @property
    def is_emissive(self) -> bool:
        """Whether it sees the Earth's emission. A band at 3 to 5 µm is both solar and emissive."""
        return self.centre_um >= EMISSIVE_FROM_UM

    @property
    def width_um(self) -> float:
        """The width of a flat band of the same area and peak."""
        return float(np.trapezoid(self.response, self.wavelength_um) / self.response.max())

    @cached_property
    def _log_radiance(self) -> np.ndarray:
        wavelengths = self.grid(257)
        return np.log(planck(wavelengths, TEMPERATURES[:, None]) @ self.weights_on(wavelengths))

    def radiance(self, temperature: ArrayLike) -> np.ndarray:
        """The band-mean radiance of a black body, W m-2 sr-1 µm-1. NaN outside 50–700 K."""
        given = np.asarray(temperature, float)
        given = np.where((given >= TEMPERATURES[0]) & (given <= TEMPERATURES[-1]), given, np.nan)
        node = np.fmin((given - TEMPERATURES[0]) / _STEP, TEMPERATURES.size - 2).astype(int)
        log, below = self._log_radiance, TEMPERATURES[0] + _STEP * node
        share = (given - below) * (below + _STEP) / (_STEP * given)  # the logarithm is nearly linear in 1/T
        return np.exp(log[node] + share * (log[node + 1] - log[node]))

    def brightness_temperature(self, radiance: ArrayLike) -> np.ndarray:
        """The inverse of `radiance`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            log = np.log(np.asarray(radiance, float))
        return -1 / np.interp(log, self._log_radiance, -1 / TEMPERATURES, left=np.nan, right=np.nan)


def sun_distance_factor(day_of_year: ArrayLike) -> np.ndarray:
    """The solar irradiance on a day over its value at 1 AU (Spencer 1971)."""
    angle = 2 * np.pi * (np.asarray(day_of_year, float) - 1) / 365
    first = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return 1.00011 + first + 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)
