"""A band's transmittance in any air, as a short sum of exponentials. docs/air.md gives the method.

    T(p, m) = Σₖ wₖ exp(−m Σⱼ cₖⱼ Uⱼ(p))
    Uⱼ(p) = Σ u (p / 1000 hPa)^aⱼ (T / 250 K)^bⱼ,   over the layers above the pressure p

m is the air mass, and u is a layer's amount of the gas of the absorber j. The scaled amounts U are the same for
every band. The weights w and the coefficients c are a band's own. A build fits them with this same code.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SUNLIGHT, EMISSION = "sunlight", "emission"  # the spectra that can weight a band
CM_PER_HPA = 100 / 9.80665 / 10  # the precipitable water in 1 hPa of air, for a specific humidity of 1
_REFERENCE_HPA, _REFERENCE_KELVIN = 1000, 250
_WARM_KELVIN, _COLD_KELVIN = 296, 260
_OPAQUE = 60  # a larger optical depth would underflow in single precision, which is slow


class Absorber(NamedTuple):
    gas: str  # dry, water, self_warm, self_cold or ozone; see `scaled_amounts`
    pressure_exponent: float  # a
    temperature_exponent: float  # b


class Air(NamedTuple):
    """Each is [level, pixel], from the top down. A level may repeat the one above it."""

    pressure: np.ndarray  # hPa
    temperature: np.ndarray  # K
    humidity: np.ndarray  # specific humidity, kg/kg
    ozone_above: np.ndarray  # DU


class Terms(NamedTuple):
    weight: np.ndarray  # [term]: w, of sum 1
    absorption: np.ndarray  # [term, absorber]: c

    def transmittance(self, amounts: np.ndarray, air_mass: np.ndarray) -> np.ndarray:
        """[pixel], for scaled amounts [absorber, pixel]."""
        exponent = self.absorption @ amounts
        exponent *= -air_mass
        np.maximum(exponent, -_OPAQUE, out=exponent)
        return self.weight @ np.exp(exponent, out=exponent)


def scaled_amounts(air: Air, absorbers: Sequence[Absorber]) -> np.ndarray:
    """U, as [level, absorber, pixel]. The air above the first level has that level's temperature and humidity.

    A layer's amount u is its depth in 1000 hPa for the well-mixed `dry` gases, its precipitable water in cm for
    `water`, and atm-cm for `ozone`. For the self-continuum it is the water times the humidity in 10 g/kg. That is
    shared between `self_warm` and `self_cold`, since SBDART interpolates the continuum between 296 and 260 K.
    """
    levels, pixels = air.pressure.shape
    exponents = np.array([(one.pressure_exponent, one.temperature_exponent) for one in absorbers], air.pressure.dtype)
    amounts = np.empty((levels, len(absorbers), pixels), air.pressure.dtype)

    nothing = np.zeros_like(air.pressure[0])
    upper = Air(nothing, air.temperature[0], air.humidity[0], nothing)
    for level in range(levels):
        lower = Air(*(values[level] for values in air))
        depth_hpa = lower.pressure - upper.pressure
        # Humidity is about exponential between levels: Simpson's rule, with the geometric mean in the middle.
        humidity = (upper.humidity + 4 * np.sqrt(upper.humidity * lower.humidity) + lower.humidity) / 6
        water = CM_PER_HPA * humidity * depth_hpa
        kelvin = (upper.temperature + lower.temperature) / 2
        cold_share = np.clip((_WARM_KELVIN - kelvin) / (_WARM_KELVIN - _COLD_KELVIN), 0, 1)
        continuum = water * humidity * 100
        in_layer = {
            "dry": depth_hpa / _REFERENCE_HPA,
            "water": water,
            "self_warm": continuum * (1 - cold_share),
            "self_cold": continuum * cold_share,
            "ozone": (lower.ozone_above - upper.ozone_above) / 1000,
        }
        pressure = (upper.pressure + lower.pressure) / (2 * _REFERENCE_HPA)
        np.exp(exponents @ np.log([pressure, kelvin / _REFERENCE_KELVIN]), out=amounts[level])
        for index, absorber in enumerate(absorbers):
            amounts[level, index] *= in_layer[absorber.gas]
        if level:
            amounts[level] += amounts[level - 1]
        upper = lower
    return amounts
