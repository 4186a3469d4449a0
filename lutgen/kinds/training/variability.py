"""σ(distance, time lag, thickness class, surface): the root-mean-square difference of thickness (Section 5.2)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from lutgen.planning.variables import dataset
from retrieval.aerosol.series import AOT_CLASSES, DISTANCES_KM, LAGS_MINUTES, SURFACES, pair_sums
from retrieval.errors import InputError


def statistics(series: Iterable[xr.Dataset]) -> dict[str, Any]:
    squares, counts = np.sum([pair_sums(one) for one in series], axis=0)
    return {"squares": squares.tolist(), "counts": counts.astype(int).tolist()}


def _at_zero(nodes: tuple[float, ...], sigma: np.ndarray) -> float:
    """A quadratic through the learned slots after the first, which is 0 by definition, carried back to it."""
    known = np.flatnonzero(sigma[1:] > 0) + 1
    return float(np.polyfit(np.array(nodes)[known], sigma[known], min(2, known.size - 1))[-1]) if known.size else np.nan


def _borrow(sigma: np.ndarray, enough: np.ndarray) -> int:
    """Give each thickness class with too few pairs the nearest class's value, in place. Returns how many took one."""
    classes, borrowed = np.arange(len(AOT_CLASSES)), 0
    for surface, distance, lag in zip(*np.nonzero(enough.any(axis=1)), strict=True):
        learned = np.flatnonzero(enough[surface, :, distance, lag])
        nearest = learned[np.abs(classes[:, None] - learned).argmin(axis=1)]
        sigma[surface, :, distance, lag] = sigma[surface, nearest, distance, lag]
        borrowed += classes.size - learned.size
    return borrowed


def _centre_sigma(sigma: np.ndarray) -> np.ndarray:
    """[surface, class]: the root mean square of σ carried back to no distance, and of σ carried back to no lag."""
    ends = np.empty((*sigma.shape[:2], 2))
    for surface, aot_class in np.ndindex(sigma.shape[:2]):
        slots = sigma[surface, aot_class]  # [distance, lag]
        ends[surface, aot_class] = _at_zero(DISTANCES_KM, slots[:, 0]), _at_zero(LAGS_MINUTES, slots[0])
    return np.sqrt(np.nanmean(np.square(ends), axis=-1))


def table(statistics: dict[str, Any], fewest: int) -> tuple[xr.Dataset, list[str]]:
    """A slot that no class has learned holds 0, and the combination leaves its pairs out."""
    counts = np.array(statistics["counts"])  # [surface, class, distance, lag]
    enough = counts >= fewest
    enough[..., 0, 0] = False
    sigma = np.sqrt(np.array(statistics["squares"]) / np.maximum(counts, 1)) * enough
    borrowed = _borrow(sigma, enough)

    learned_in_space = (sigma[:, :, 1:, 0] > 0).any(axis=(1, 2))
    learned_in_time = (sigma[:, :, 0, 1:] > 0).any(axis=(1, 2))
    learned = learned_in_space | learned_in_time  # by surface
    if not learned.any():
        raise InputError("the scenes hold too few pairs of retrievals away from cloud to learn any variability.")

    surfaces = np.array(SURFACES)
    coords = {
        "surface": surfaces[learned].tolist(),
        "aot_class": AOT_CLASSES,
        "distance": DISTANCES_KM,
        "lag": LAGS_MINUTES,
    }
    variables = {
        "sigma": (tuple(coords), sigma[learned]),
        "pair_count": (tuple(coords), counts[learned].astype(float)),
        "centre_sigma": (("surface", "aot_class"), _centre_sigma(sigma[learned])),
    }
    notes = [f"nothing was learned over {name}, so it cannot be combined there." for name in surfaces[~learned]]
    if borrowed:
        notes.append(f"{borrowed} entries had under {fewest} pairs and take the nearest thickness class's value.")
    return dataset("Variability of aerosol optical thickness", variables, coords), notes
