"""Classes that are CF flags in netCDF and words in CSV."""

from enum import IntEnum
from typing import Any, overload

import numpy as np
import xarray as xr

from retrieval.errors import InputError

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


@overload
def as_words(variable: xr.DataArray) -> np.ndarray: ...
@overload
def as_words(variable: xr.Dataset) -> xr.Dataset: ...
def as_words(variable: xr.DataArray | xr.Dataset) -> np.ndarray | xr.Dataset:
    """Classes as the words that a CSV product has: ``as_words(product["phase"]) == "ice"``.

    One variable gives an array of its shape, with "" where a pixel has no class. A whole product gives a copy in which
    every class variable holds words.
    """
    if isinstance(variable, xr.Dataset):
        classes = variable[[name for name, one in variable.data_vars.items() if meanings(one)]].compute()
        return variable.assign({name: _in_words(one) for name, one in classes.data_vars.items()})
    if not isinstance(variable, xr.DataArray):
        raise InputError("as_words takes a product or one of its variables. Bare values do not say what codes mean.")
    if variable.dtype.kind in "OUT":  # as read from CSV
        return variable.values.astype(object)
    if not meanings(variable):
        raise InputError(f"'{variable.name}' is not a set of classes: it has no flag_values and flag_meanings.")
    return _in_words(variable).values


def _in_words(variable: xr.DataArray) -> xr.Variable:
    codes = variable.values
    words = np.full(variable.shape, "", object)
    for code, word in meanings(variable).items():
        words[codes == code] = word
    attrs = {key: value for key, value in variable.attrs.items() if not key.startswith("flag_")}
    return xr.Variable(variable.dims, words, attrs)


class Level1Flag(IntEnum):
    """What the level-1 files say of a pixel. Where several hold, the highest stands."""

    GOOD = 0
    FLAGGED = 1
    SATURATED = 2
    OFF_DISK = 3
