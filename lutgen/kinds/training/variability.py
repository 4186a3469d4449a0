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


def table(statistics: dict[str, Any], fewest: int) -> tuple[xr.Dataset, list[str]]:
    """A slot that no class has learned holds 0, and the combination leaves its pairs out."""
    counts = np.array(statistics["counts"])
    enough = counts >= fewest
    enough[..., 0, 0] = False
    sigma = np.sqrt(np.array(statistics["squares"]) / np.maximum(counts, 1)) * enough
    classes, borrowed = np.arange(len(AOT_CLASSES)), 0
    for surface, distance, lag in zip(*np.nonzero(enough.any(axis=1)), strict=True):
        have = np.flatnonzero(enough[surface, :, distance, lag])
        sigma[surface, :, distance, lag] = sigma[
            surface, have[np.abs(classes[:, None] - have).argmin(axis=1)], distance, lag
        ]
        borrowed += classes.size - have.size
    learned = (sigma[:, :, 1:, 0] > 0).any(axis=(1, 2)) | (sigma[:, :, 0, 1:] > 0).any(axis=(1, 2))
    if not learned.any():
        raise InputError("the scenes hold too few pairs of retrievals away from cloud to learn any variability.")
    ends = [[[_at_zero(DISTANCES_KM, s[:, 0]), _at_zero(LAGS_MINUTES, s[0])] for s in own] for own in sigma[learned]]
    dims = ("surface", "aot_class", "distance", "lag")
    variables = {
        "sigma": (dims, sigma[learned]),
        "pair_count": (dims, counts[learned].astype(float)),
        "centre_sigma": (dims[:2], np.sqrt(np.nanmean(np.square(ends), axis=-1))),
    }
    coords = dict(
        zip(dims, (np.array(SURFACES)[learned].tolist(), AOT_CLASSES, DISTANCES_KM, LAGS_MINUTES), strict=True)
    )
    notes = [
        f"nothing was learned over {name}, so it cannot be combined there." for name in np.array(SURFACES)[~learned]
    ]
    notes += [f"{borrowed} entries had under {fewest} pairs and take the nearest thickness class's value."] * (
        borrowed > 0
    )
    return dataset("Variability of aerosol optical thickness", variables, coords), notes
