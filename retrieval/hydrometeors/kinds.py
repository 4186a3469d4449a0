"""The kinds that one instrument tells apart, the types of the product, and the continuity filter."""

from enum import IntEnum

import numpy as np
from scipy import ndimage


class Kind(IntEnum):
    """Before temperature divides them. Ties in the continuity filter go to the earlier."""

    CLEAR = 0
    WATER = 1
    ICE_3D = 2
    PLATE_2D = 3
    ICE_MIXTURE = 4
    DRIZZLE = 5
    PRECIPITATION = 6
    UNKNOWN_1 = 7  # between the lidar's boundaries
    UNKNOWN_2 = 8  # an input is missing


class Hydrometeor(IntEnum):
    """Table 4.2 of Kikuchi (2018)."""

    CLEAR = 0
    WARM_WATER = 1
    SUPERCOOLED_WATER = 2
    ICE_3D = 3
    PLATE_2D = 4
    ICE_MIXTURE = 5
    LIQUID_DRIZZLE = 6
    MIXED_PHASE_DRIZZLE = 7
    RAIN = 8
    SNOW = 9
    MIXED_PHASE_CLOUD = 10
    WATER_AND_LIQUID_DRIZZLE = 11
    WATER_AND_RAIN = 12
    UNKNOWN = 13


H = Hydrometeor
_WARM_AND_COLD = np.array(
    [
        (H.CLEAR, H.CLEAR),
        (H.WARM_WATER, H.SUPERCOOLED_WATER),
        (H.ICE_3D, H.ICE_3D),
        (H.PLATE_2D, H.PLATE_2D),
        (H.ICE_MIXTURE, H.ICE_MIXTURE),
        (H.LIQUID_DRIZZLE, H.MIXED_PHASE_DRIZZLE),
        (H.RAIN, H.SNOW),
        (H.UNKNOWN, H.UNKNOWN),
        (H.UNKNOWN, H.UNKNOWN),
    ],
    np.int8,
)


def by_temperature(kinds: np.ndarray, celsius: np.ndarray, melting: np.ndarray | float = 0) -> np.ndarray:
    """Where the temperature would decide and is missing, the type is unknown."""
    warm, cold = _WARM_AND_COLD[kinds, 0], _WARM_AND_COLD[kinds, 1]
    types = np.select([warm == cold, celsius >= melting, celsius < melting], [warm, warm, cold], H.UNKNOWN)
    return types.astype(np.int8)


def continuity(kinds: np.ndarray) -> np.ndarray:
    """Give each occupied bin the commonest kind among five profiles by three heights."""
    votes = [
        ndimage.convolve((kinds == kind).astype(np.int8), np.ones((5, 3), np.int8), mode="constant")
        for kind in list(Kind)[1:]
    ]
    return np.where(kinds == Kind.CLEAR, Kind.CLEAR, np.argmax(votes, axis=0) + 1)
