"""Seeded points between the nodes of a grid."""

import zlib
from collections.abc import Sequence

import numpy as np


def generator(seed: int, *words: object) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(repr(words).encode())])


def between(rng: np.random.Generator, nodes: Sequence[float], count: int, offset: float | None = None) -> list[float]:
    """Increasing values across an axis, one from each of `count` equal parts: of log(x + offset), if that is given."""
    low, high = nodes[0], nodes[-1]
    if low == high:
        return [low] * count
    share = (np.arange(count) + rng.uniform(0.01, 0.99, count)) / count
    values = low + share * (high - low)
    if offset is not None:
        values = (low + offset) * ((high + offset) / (low + offset)) ** share - offset
    return [float(f"{value:.7g}") for value in values]


def among(rng: np.random.Generator, nodes: Sequence[float], count: int) -> list[float]:
    return sorted(rng.choice(nodes, count, replace=count > len(nodes)).tolist())
