"""Where the sun's reflection off the sea hides the aerosol."""

import numpy as np

from retrieval.geometry import scattering_cosine
from retrieval.sea import VISIBLE_INDEX, glint

__all__ = ["GLINT_CONE", "WATER_INDEX", "cone_angle", "glint"]

GLINT_CONE = 30  # degrees from the mirror direction, within which nothing is retrieved
WATER_INDEX = VISIBLE_INDEX


def cone_angle(sza: np.ndarray, vza: np.ndarray, raa: np.ndarray) -> np.ndarray:
    """Between the view and the sun's mirror image."""
    return np.degrees(np.arccos(-scattering_cosine(sza, vza, 180 - raa)))
