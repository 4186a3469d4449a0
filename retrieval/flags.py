"""Classes that are CF flags in netCDF and words in CSV."""

from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

NONE = -1  # no class: the fill value in netCDF, an empty cell in CSV


class Phase(IntEnum):
    CLEAR = 0
    WATER = 1
    ICE = 2
    MIXED = 3
    UNCERTAIN = 4


class Surface(IntEnum):
    SEA = 0
    LAND = 1


def flag_attrs(classes: type[IntEnum], long_name: str) -> dict[str, Any]:
    return {
        "long_name": long_name,
        "flag_values": np.array(list(classes), np.int8),
        "flag_meanings": " ".join(member.name.lower() for member in classes),
    }


def meanings(variable: xr.DataArray) -> dict[int, str]:
    """The word for each code; empty if the variable is not a set of classes."""
    if "flag_values" not in variable.attrs or "flag_masks" in variable.attrs:
        return {}
    words = str(variable.attrs.get("flag_meanings", "")).split()
    return dict(zip(np.atleast_1d(variable.attrs["flag_values"]).tolist(), words, strict=False))


def as_words(variable: xr.DataArray) -> np.ndarray:
    words = np.full(variable.shape, "", object)
    for code, word in meanings(variable).items():
        words[variable.values == code] = word
    return words


class Level1Flag(IntEnum):
    """What the level-1 files say of a pixel. Where several hold, the highest stands."""

    GOOD = 0
    FLAGGED = 1
    SATURATED = 2
    OFF_DISK = 3
