"""The nine ISCCP cloud types (Rossow and Schiffer 1999), and the water path."""

from enum import IntEnum

import numpy as np

from retrieval.flags import NONE, Phase

PRESSURE_BOUNDS = (440, 680)  # hPa
THICKNESS_BOUNDS = (3.6, 23)
ICE_DENSITY = 0.917  # g cm-3


class CloudType(IntEnum):
    CLEAR = 0
    CUMULUS = 1
    STRATOCUMULUS = 2
    STRATUS = 3
    ALTOCUMULUS = 4
    ALTOSTRATUS = 5
    NIMBOSTRATUS = 6
    CIRRUS = 7
    CIRROSTRATUS = 8
    DEEP_CONVECTION = 9


def cloud_type(ctp: np.ndarray, cot: np.ndarray) -> np.ndarray:
    height = np.sum([ctp < bound for bound in PRESSURE_BOUNDS], axis=0)
    thickness = np.sum([cot >= bound for bound in THICKNESS_BOUNDS], axis=0)
    return np.where(np.isfinite(ctp + cot), 1 + 3 * height + thickness, NONE)


def water_path(cot: np.ndarray, cer: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """W = ⅔ ρ cot cer, for a vertically uniform cloud with an extinction efficiency of 2 (Stephens 1978).

    With the density ρ in g cm-3 and cer in µm, W is in g m-2.
    """
    return 2 / 3 * np.where(phase == Phase.ICE, ICE_DENSITY, 1.0) * cot * cer
