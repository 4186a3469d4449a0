"""Scores of agreement. One that the sample cannot support is None."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from retrieval.flags import Phase


def _ratio(top: float, bottom: float) -> float | None:
    return float(top / bottom) if abs(bottom) > 1e-12 else None


def continuous(ours: np.ndarray, theirs: np.ndarray) -> dict[str, Any]:
    """Of ours minus theirs."""
    miss, nonzero = ours - theirs, theirs != 0
    relative = miss[nonzero] / np.abs(theirs[nonzero])
    return {
        "n": miss.size,
        "r": _ratio(np.mean((ours - ours.mean()) * (theirs - theirs.mean())), ours.std() * theirs.std()),
        "bias": float(miss.mean()),
        "rmse": float(np.sqrt(np.mean(miss**2))),
        "median": float(np.median(miss)),
        "median_absolute": float(np.median(np.abs(miss))),
        "median_absolute_relative": float(np.median(np.abs(relative))) if relative.size else None,
    }


def categorical(ours: np.ndarray, theirs: np.ndarray, classes: Sequence[str]) -> dict[str, Any]:
    """A contingency table [ours, theirs], with proportion correct and Peirce's and Heidke's skill (Wilks 2006).

        PSS = (PC − E) / (1 − Σ o_k²),    HSS = (PC − E) / (1 − E),    E = Σ f_k o_k

    f_k and o_k are our share and theirs of class k, so E is the proportion that chance would get right.
    """
    table = np.zeros((len(classes), len(classes)), int)
    np.add.at(table, (ours.astype(int), theirs.astype(int)), 1)
    share = table / table.sum()
    our_shares, their_shares = share.sum(axis=1), share.sum(axis=0)
    correct = np.trace(share)
    chance = our_shares @ their_shares
    return {
        "n": ours.size,
        "pc": float(correct),
        "pss": _ratio(correct - chance, 1 - np.sum(their_shares**2)),
        "hss": _ratio(correct - chance, 1 - chance),
        "classes": list(classes),
        "table": table.tolist(),
    }


def phase_agreement(table: Sequence[Sequence[int]]) -> float | None:
    """The share of clouds seen by both that both call water, or both ice (Marchant et al. 2016).

    Our mixed and uncertain count as misses; the reference's are left out.
    """
    counts = np.array(table)
    agreed = counts[Phase.WATER, Phase.WATER] + counts[Phase.ICE, Phase.ICE]
    judged = counts[Phase.WATER :, [Phase.WATER, Phase.ICE]].sum()  # every class of ours but clear
    return _ratio(agreed, judged)
