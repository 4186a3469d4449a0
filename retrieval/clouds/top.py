"""Cloud-top pressure and temperature (Choi et al. 2007).

An opaque cloud lies at the level whose 10.8 µm radiance is the observed one. A semi-transparent cloud lies where
(opaque − clear) at 6.7 µm, over the same at 10.8 µm, equals the observed ratio, in which its emissivity cancels.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.column import HIGHEST_HPA, Columns, at_level
from retrieval.clouds.thresholds import Top
from retrieval.flags import NONE
from retrieval.inputs.blocks import Pixels, only
from retrieval.radiometry import Band
from retrieval.support.compiled import kernel


class TopMethod(IntEnum):
    WINDOW = 0
    RATIO = 1
    INVERSION = 2  # several levels match, and the lowest is taken; or none does, and the warmest is aloft
    TROPOPAUSE = 3  # colder than any level
    SURFACE = 4  # warmer than any level
    GIVEN = 5


class CloudTop(NamedTuple):
    level: np.ndarray  # a fractional index into the columns
    pressure: np.ndarray
    temperature: np.ndarray
    method: np.ndarray


@kernel
def _crossings(values: np.ndarray, target: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest fractional level below `first` where the values pass the target (NaN if none), and how many do."""
    position, count = np.full(target.size, np.nan), np.zeros(target.size, np.int64)
    for p in range(target.size):
        for k in range(first[p], values.shape[1] - 1):
            upper, lower = values[p, k] - target[p], values[p, k + 1] - target[p]
            if (upper <= 0 < lower) or (lower <= 0 < upper):
                position[p] = k + upper / (upper - lower)
                count[p] += 1
    return position, count


@kernel
def _tropopause(pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The lowest of the coldest levels between 500 hPa and the highest cloud."""
    level = np.zeros(len(pressure), np.int64)
    for p in range(level.size):
        coldest = np.inf
        for k in range(pressure.shape[1] - 1):
            if HIGHEST_HPA <= pressure[p, k] <= 500 and temperature[p, k] <= coldest:
                level[p], coldest = k, temperature[p, k]
    return level


def cloud_top(
    pixels: Pixels, columns: Columns, bands: Mapping[str, Band], may_be_thin: np.ndarray, limits: Top
) -> CloudTop:
    """`may_be_thin` marks the pixels on which the ratio method is tried. A `ctp` in the input is kept."""
    size = columns.known.size
    level, method, beyond = np.full(size, np.nan), np.full(size, NONE), np.zeros(size, bool)
    if "ir108" not in pixels and "ctp" not in pixels:
        return CloudTop(level, level, level, method)
    last = columns.pressure.shape[1] - 1
    if "ir108" in pixels:
        window, observed = columns.band("ir108"), bands["ir108"].radiance(pixels["ir108"])
        tropopause = _tropopause(columns.pressure, columns.temperature)
        level, count = _crossings(window.opaque, observed, tropopause)
        colder, warmer = (
            (count == 0) & (observed < window.opaque[:, -1]),
            (count == 0) & (observed >= window.opaque[:, -1]),
        )
        level[colder], level[warmer] = tropopause[colder], last - window.opaque[warmer, ::-1].argmax(axis=1)
        aloft = (count > 1) | (warmer & (level < last))
        kinds = [TopMethod.TROPOPAUSE, TopMethod.INVERSION, TopMethod.SURFACE, TopMethod.WINDOW]
        method = np.select([colder, aloft, warmer, count == 1], kinds, NONE)
        if "ir120" in pixels:
            may_be_thin = may_be_thin & (pixels["ir108"] - pixels["ir120"] >= limits.ratio_split_window)
        if "wv67" in pixels and (tried := np.flatnonzero(may_be_thin)).size:
            opaque = level[tried]
            thin = _ratio_level(only(pixels, tried), columns.only(tried), bands, opaque, tropopause[tried], limits)
            higher = thin < opaque
            level[tried[higher]], method[tried[higher]] = thin[higher], TopMethod.RATIO
        beyond = (colder | warmer) & (method != TopMethod.RATIO)
    if "ctp" in pixels:
        given = np.isfinite(pixels["ctp"])
        at, count = _crossings(columns.pressure, pixels["ctp"].astype(float), np.zeros(size, np.int64))
        level = np.where(given, np.where(count > 0, at, last), level)
        method, beyond = np.where(given, TopMethod.GIVEN, method), beyond & ~given
    level, method = np.where(columns.known, level, np.nan), np.where(columns.known, method, NONE)
    temperature = at_level(columns.temperature, level)
    if "ir108" in pixels:  # beyond the profile's range, the cloud's own brightness is the better temperature
        temperature = np.where(beyond & columns.known, pixels["ir108"], temperature)
    return CloudTop(level, at_level(columns.pressure, level), temperature, method)


def _ratio_level(
    pixels: Pixels,
    columns: Columns,
    bands: Mapping[str, Band],
    opaque_level: np.ndarray,
    tropopause: np.ndarray,
    limits: Top,
) -> np.ndarray:
    """NaN where the signal is too weak to trust, or no level in the upper troposphere has the observed ratio."""
    window, vapour = columns.band("ir108"), columns.band("wv67")
    clear = {
        role: bands[role].radiance(pixels[f"clear_{role}"]) if f"clear_{role}" in pixels else columns.band(role).clear
        for role in ("ir108", "wv67")
    }
    seen = {role: bands[role].radiance(pixels[role]) for role in clear}
    ratio = ((seen["wv67"] - clear["wv67"]) / (seen["ir108"] - clear["ir108"])).astype(np.float32)
    offset = clear["wv67"] - ratio * clear["ir108"]
    misfit = np.where(
        columns.pressure <= limits.ratio_lowest_hpa, vapour.opaque - ratio[:, None] * window.opaque, np.nan
    )
    level, _ = _crossings(misfit, offset, tropopause)
    warmed = {role: bands[role].radiance(pixels[role] + limits.ratio_signal) for role in clear}
    if_opaque = np.minimum(at_level(vapour.opaque, opaque_level), clear["wv67"])
    trusted = (warmed["ir108"] < clear["ir108"]) & (warmed["wv67"] < if_opaque)
    return np.where(trusted, level, np.nan)
