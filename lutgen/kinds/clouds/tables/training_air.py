"""The atmospheres to which gas.nc's terms are fitted: SBDART's standard ones, perturbed."""

import numpy as np

from lutgen.atmosphere import Profile
from retrieval.release.absorbers import Air

_DRY_AIR = 287.05  # the gas constant, J kg-1 K-1
_GRAVITY = 9.80665  # m s-2
_VIRTUAL = 0.608  # moist air is as dense as dry air at the temperature T (1 + 0.608 q)
_DU_PER_KG_M2 = 46_700  # of ozone
_WETTEST = 0.024  # kg/kg

# A standard atmosphere; kelvin added; factors on its humidity and its ozone.
CASES = (
    ("tropical", 3, 1.4, 0.8),
    ("subarctic_winter", -12, 0.3, 1.1),
    ("midlatitude_summer", 8, 0.3, 1.4),
    ("midlatitude_winter", 0, 1.2, 0.5),
    ("us_standard", -4, 1.0, 1.0),
    ("tropical", -3, 0.7, 1.2),
    ("subarctic_summer", 0, 1.2, 0.7),
    ("us_standard", 14, 0.15, 0.8),
)


def air_of(profile: Profile) -> Air:
    """A profile as a retrieval would be given it, for one pixel."""
    height_km, pressure, temperature, vapour, ozone = profile.levels[::-1].T
    dry_density = 1e5 * pressure / (_DRY_AIR * temperature)  # g m-3, if the air held no vapour
    humidity = vapour / (dry_density - _VIRTUAL * vapour)
    in_layer = -np.diff(height_km) * (ozone[1:] + 4 * np.sqrt(ozone[1:] * ozone[:-1]) + ozone[:-1]) / 6  # kg m-2
    ozone_above = np.append(0, np.cumsum(in_layer)) * _DU_PER_KG_M2
    return Air(*(values[:, None] for values in (pressure, temperature, humidity, ozone_above)))


def profile_of(pressure: np.ndarray, temperature: np.ndarray, humidity: np.ndarray, ozone: np.ndarray) -> Profile:
    """From hPa, K, and kg/kg of vapour and of ozone, from the ground up. Heights are hydrostatic:

    Δz = (R / g) Tᵥ Δ ln p
    """
    virtual = temperature * (1 + _VIRTUAL * humidity)
    depth_m = -_DRY_AIR / _GRAVITY * (virtual[1:] + virtual[:-1]) / 2 * np.diff(np.log(pressure))
    height_km = np.append(0, np.cumsum(depth_m)) / 1000
    density = 1e5 * pressure / (_DRY_AIR * virtual)  # g m-3
    return Profile(np.column_stack([height_km, pressure, temperature, humidity * density, ozone * density]))


def mixing_ratios(profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    """Of vapour and of ozone, in kg/kg, from the ground up."""
    _, pressure, temperature, vapour, ozone = profile.levels.T
    density = 1e5 * pressure / (_DRY_AIR * temperature) - _VIRTUAL * vapour
    return vapour / density, ozone / density


def perturbed(standard: Profile, case: int) -> Profile:
    """Waves in height come on top of the case's changes, so that the fit can tell each gas from the others."""
    _, warming, wetter, more_ozone = CASES[case]
    humidity, ozone = mixing_ratios(standard)

    def wave(length_km: float) -> np.ndarray:
        return np.sin(2 * np.pi * standard.height / length_km + 2.4 * case)

    profile = profile_of(
        standard.pressure,
        standard.temperature + warming + 5 * wave(17),
        np.minimum(humidity * wetter * np.exp(0.5 * wave(11)), _WETTEST),
        ozone * more_ozone * np.exp(0.3 * wave(29)),
    )
    return Profile(np.array([[float(f"{value:.5g}") for value in level] for level in profile.levels]))
