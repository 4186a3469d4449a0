"""Choosing a few of a band's hundreds of k-terms, and weights for them, so that they stand for all.

A two-stream model gives every term's reflectance for a wide family of clouds, paths and surfaces. Terms are added
one at a time, and non-negative least squares sets their weights, until the few match the full sum for every member
of the family. It is only a guide: the solver computes the chosen terms exactly.

The two-stream model is too rough for dark scenes, such as clear air and low cloud at 1.38 µm. A band that has such
scenes is matched to a second family as well, which the solver itself gives with few streams (see `band.Nodes`).
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from lutgen.optics.properties import ANGLES, Optics

_THICKNESSES = (0, 0.5, 2, 8, 32, 160)
_PATHS = ((2, 177), (2.6, 140), (4, 110), (7, 80), (12, 40))  # air mass, scattering angle
_ALBEDOS = (0, 0.1, 0.7)
_MARGIN = 0.3  # the guide is held to this share of the tolerance
DARK = 0.003  # the two-stream model is trusted down to this reflectance


def _two_stream(depth: np.ndarray, albedo: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    absorbed = np.maximum(1 - albedo, 1e-10)
    similarity = np.sqrt(absorbed / (1 - albedo * g))
    deep, decay = (1 - similarity) / (1 + similarity), np.exp(-np.sqrt(3 * absorbed * (1 - albedo * g)) * depth)
    return deep * (1 - decay**2) / (1 - (deep * decay) ** 2), (1 - deep**2) * decay / (1 - (deep * decay) ** 2)


def guide(rayleigh: np.ndarray, gas: np.ndarray, at: int, particles: Sequence[Optics]) -> np.ndarray:
    """Rough reflectances [member of the family, term]. The particles are in layer `at`, and given for each term."""
    rows, middle = [], np.cumsum(gas + rayleigh / 2, axis=1) - (gas + rayleigh / 2) / 2
    above, below = gas[:, :at].sum(axis=1), gas[:, at + 1 :].sum(axis=1)
    for air_mass, angle in _PATHS:
        by_air = rayleigh * np.exp(-air_mass * middle) * air_mass**2 / 12
        for optics, cot in product(particles, _THICKNESSES):
            path = 3.4 + (air_mass - 3.4) * np.exp(-cot / 2)  # a thick cloud makes the light below it diffuse
            cloud = cot * optics.extinction
            depth = cloud + gas[:, at] * path / 3.4 + 1e-12
            albedo = cloud * optics.albedo / depth
            reflected, passed = _two_stream(depth, albedo, optics.moments[:, 1])
            once = (
                albedo * optics.phase[:, np.searchsorted(ANGLES, angle)] * -np.expm1(-depth * air_mass) * air_mass / 16
            )
            black = by_air[:, :at].sum(axis=1) + np.exp(-air_mass * above) * (reflected + once)
            black += passed**2 * by_air[:, at:].sum(axis=1)
            ground = np.exp(-air_mass * above - path * below - air_mass * rayleigh.sum(axis=1) / 2) * passed**2
            rows += [black + a * ground / (1 - a * reflected * np.exp(-3.4 * below)) for a in _ALBEDOS]
    return np.array(rows)


def select(
    family: np.ndarray, weights: np.ndarray, tolerance: float, floor: float | np.ndarray = DARK
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen terms and their weights. A tolerance of 0, or one that cannot be met, keeps every term.

    An error in a reflectance below `floor`, which may differ between the members, counts relative to the floor.
    """
    from scipy.optimize import nnls

    matrix = np.vstack([family / np.maximum(family @ weights, floor)[:, None], np.ones(weights.size)])
    target, lengths = matrix @ weights, np.linalg.norm(matrix, axis=0)
    chosen, miss, remaining = np.empty(0, int), target, matrix
    for _ in range(min(200, weights.size) if tolerance else 0):
        gain = (miss @ remaining) / np.maximum(np.linalg.norm(remaining, axis=0), 1e-7 * lengths)
        gain[chosen], gain[weights == 0] = -np.inf, -np.inf
        chosen = np.append(chosen, gain.argmax())
        found = nnls(matrix[:, chosen], target, maxiter=10_000)[0]
        chosen, found = chosen[found > 0], found[found > 0]
        miss = target - matrix[:, chosen] @ found
        if np.abs(miss).max() <= _MARGIN * tolerance:
            order = np.argsort(chosen)
            return chosen[order], found[order]
        basis = np.linalg.qr(matrix[:, chosen])[0]
        remaining = matrix - basis @ (basis.T @ matrix)
    return np.flatnonzero(weights), weights[weights > 0]
