"""The ATBD's simplified ISCCP cloud mask: colder, or by day brighter, than the clear sky by a threshold."""

import numpy as np

from retrieval.clouds.thresholds import Mask
from retrieval.flags import NONE
from retrieval.geometry import DAYLIGHT_SZA

# With no composite, the clear reflectance is the albedo plus this: the air's own, and over land a margin for
# an albedo that is itself a guess.
CLEAR_AIR, LAND_MARGIN = 0.04, 0.12


def isccp_mask(
    ir108: np.ndarray,
    clear_ir108: np.ndarray,
    visible: np.ndarray | None,
    clear_visible: np.ndarray | None,
    sza: np.ndarray,
    land: np.ndarray,
    limits: Mask,
) -> np.ndarray:
    """1 cloudy, 0 clear, NONE where a test that could not be made might have found cloud."""
    colder = clear_ir108 - ir108
    cloudy, tested = colder > limits.infrared, np.isfinite(colder)
    if visible is not None and clear_visible is not None:
        day = sza < DAYLIGHT_SZA
        brighter = (visible - clear_visible) * np.cos(np.radians(sza))
        cloudy |= day & (brighter > np.where(land == 0, limits.visible_sea, limits.visible_land))
        tested &= np.isfinite(brighter) | (sza >= DAYLIGHT_SZA)
    return np.select([cloudy, tested], [1, 0], NONE).astype(np.int8)
