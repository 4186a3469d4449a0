"""The sun's reflection off a rough sea."""

import numpy as np

from retrieval.geometry import scattering_cosine

GLINT_CONE = 30  # degrees from the mirror direction, within which nothing is retrieved
WATER_INDEX = 1.334


def cone_angle(sza: np.ndarray, vza: np.ndarray, raa: np.ndarray) -> np.ndarray:
    """Between the view and the sun's mirror image."""
    return np.degrees(np.arccos(-scattering_cosine(sza, vza, 180 - raa)))


def glint(sza: np.ndarray, vza: np.ndarray, raa: np.ndarray, wind_speed: np.ndarray) -> np.ndarray:
    """Fresnel facets with the isotropic slopes of Cox and Munk (1954): σ² = 0.003 + 0.00512 W."""
    sun, view, variance = np.cos(np.radians(sza)), np.cos(np.radians(vza)), 0.003 + 0.00512 * wind_speed
    incidence = np.sqrt((1 - scattering_cosine(sza, vza, raa)) / 2)
    tilt, refracted = (sun + view) / (2 * incidence), np.sqrt(WATER_INDEX**2 - 1 + incidence**2)
    fresnel = sum(((n * incidence - refracted) / (n * incidence + refracted)) ** 2 for n in (1, WATER_INDEX**2)) / 2
    return fresnel * np.exp((1 - tilt**-2) / variance) / (4 * variance * sun * view * tilt**4)
