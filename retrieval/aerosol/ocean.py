"""The sun's reflection off a rough sea."""

import numpy as np

from retrieval.geometry import scattering_cosine

GLINT_CONE = 30  # degrees from the mirror direction, within which nothing is retrieved
WATER_INDEX = 1.334


def cone_angle(sza: np.ndarray, vza: np.ndarray, raa: np.ndarray) -> np.ndarray:
    """Between the view and the sun's mirror image."""
    return np.degrees(np.arccos(-scattering_cosine(sza, vza, 180 - raa)))


def glint(sza: np.ndarray, vza: np.ndarray, raa: np.ndarray, wind_speed: np.ndarray) -> np.ndarray:
    """The reflectance of mirror facets with the isotropic slopes of Cox and Munk (1954).

        R_g = F(ω) exp(−tan²β / σ²) / (4 σ² cos(sza) cos(vza) cos⁴β),    σ² = 0.003 + 0.00512 W

    W is the wind speed (m/s), β the tilt of the facet that mirrors the sun into the view, ω the angle of incidence
    on it, and F Fresnel's reflectance of unpolarised light.
    """
    cos_sun = np.cos(np.radians(sza))
    cos_view = np.cos(np.radians(vza))
    cos_incidence = np.sqrt((1 - scattering_cosine(sza, vza, raa)) / 2)
    cos_tilt = (cos_sun + cos_view) / (2 * cos_incidence)
    slope_variance = 0.003 + 0.00512 * wind_speed
    facets = np.exp((1 - cos_tilt**-2) / slope_variance)
    return _fresnel(cos_incidence) * facets / (4 * slope_variance * cos_sun * cos_view * cos_tilt**4)


def _fresnel(cos_incidence: np.ndarray) -> np.ndarray:
    """The mean of the two polarisations."""
    refracted = np.sqrt(WATER_INDEX**2 - 1 + cos_incidence**2)  # the index times the refracted ray's cosine
    perpendicular = (cos_incidence - refracted) / (cos_incidence + refracted)
    parallel = (WATER_INDEX**2 * cos_incidence - refracted) / (WATER_INDEX**2 * cos_incidence + refracted)
    return (perpendicular**2 + parallel**2) / 2
