"""Sun and view angles, in degrees. A relative azimuth of 0 is forward scattering."""

import numpy as np
from numpy.typing import ArrayLike

NIGHT_SZA = 90
DAYLIGHT_SZA = 80  # under a lower sun, visible bands do not serve to tell cloud from clear sky


def fold_azimuth(raa: ArrayLike) -> np.ndarray:
    """Bring any relative azimuth to 0–180°, by the mirror symmetry about the sun's plane."""
    return np.abs(raa - 360 * np.rint(np.divide(raa, 360)))


def relative_azimuth(saa: ArrayLike, vaa: ArrayLike) -> np.ndarray:
    """From the azimuths of sun and satellite as the pixel sees them. Equal azimuths are backscatter, 180°."""
    return 180 - fold_azimuth(np.subtract(saa, vaa))


def scattering_cosine(sza: ArrayLike, vza: ArrayLike, raa: ArrayLike) -> np.ndarray:
    """cos Θ = −cos sza cos vza + sin sza sin vza cos raa."""
    sun, view = np.radians(sza), np.radians(vza)
    return np.clip(np.sin(sun) * np.sin(view) * np.cos(np.radians(raa)) - np.cos(sun) * np.cos(view), -1, 1)


def scattering_angle(sza: ArrayLike, vza: ArrayLike, raa: ArrayLike) -> np.ndarray:
    return np.degrees(np.arccos(scattering_cosine(sza, vza, raa)))
