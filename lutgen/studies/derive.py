"""From labelled clouds to thresholds, with bootstrap intervals and skill on clouds that were held out."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from retrieval.clouds.phase.tree import coms_phase
from retrieval.clouds.thresholds import PhaseTree, Thresholds
from retrieval.errors import InputError
from retrieval.flags import Phase
from retrieval.roles import ABSORBING

CRITERION = (
    "An ice test lies where it catches 1 % of the water clouds. A mixed bound lies where its band alone separates the "
    "phases with the greatest Peirce skill, and a water bound above 95 % of the ice clouds; each is raised, if need "
    "be, to the one before it. The two limits of a forced ice radius, and of a reflectance ratio, are the values that "
    "5 % of each phase pass towards the other."
)
HELD_OUT, FEWEST = 1 / 3, 5
Values = dict[str, float]


def best_split(ice: np.ndarray, water: np.ndarray) -> float:
    """The cut with the greatest Peirce skill for 'ice lies below', midway between two samples."""
    values = np.unique(np.concatenate([ice, water]))
    cuts = (values[1:] + values[:-1]) / 2 if values.size > 1 else values
    return float(
        cuts[
            np.argmax(
                np.searchsorted(np.sort(ice), cuts) / ice.size - np.searchsorted(np.sort(water), cuts) / water.size
            )
        ]
    )


def _by_phase(values: pd.Series, cases: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
    ice, water = (values[cases["ice"] == wanted].dropna().to_numpy(float) for wanted in (True, False))
    return (ice, water) if min(ice.size, water.size) >= FEWEST else None


def tree_thresholds(cases: pd.DataFrame) -> Values:
    found: Values = {}
    for band in ("ir108", "wv67"):
        if band in cases and (both := _by_phase(cases[band], cases)):
            bounds = np.maximum.accumulate([np.percentile(both[1], 1), best_split(*both), np.percentile(both[0], 95)])
            found |= {f"{stage}_{band}": bound for stage, bound in zip(("ice", "mixed", "water"), bounds, strict=True)}
    for name, (first, second) in {"ice_split_window": ("ir108", "ir120"), "ice_ir87": ("ir87", "ir108")}.items():
        if first in cases and second in cases and (both := _by_phase(cases[first] - cases[second], cases)):
            found[name] = float(np.percentile(both[1], 99))
    return found


def solar_limits(cases: pd.DataFrame) -> Values:
    found: Values = {}
    for name in (f"{kind}_{band}" for kind in ("radius", "ratio") for band in ABSORBING):
        if name in cases and (both := _by_phase(cases[name], cases)):
            larger, smaller = both if name.startswith("radius") else both[::-1]
            found[f"{name}_lower"], found[f"{name}_upper"] = sorted(
                [np.percentile(larger, 5), np.percentile(smaller, 95)]
            )
    return found


def split(cases: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By group, and for each phase apart, so that both sides have both."""
    mostly_ice = cases.groupby("group")["ice"].mean() > 0.5
    if min(mostly_ice.sum(), (~mostly_ice).sum()) < 3:
        raise InputError("a study needs at least three independent groups of water clouds and three of ice clouds.")
    held = [
        rng.permutation(groups.index)[: round(HELD_OUT * len(groups))] for _, groups in mostly_ice.groupby(mostly_ice)
    ]
    out = cases["group"].isin(np.concatenate(held))
    return cases[~out], cases[out]


def estimate(
    rule: Callable[[pd.DataFrame], Values], cases: pd.DataFrame, resamples: int, rng: np.random.Generator
) -> dict[str, Any]:
    """Each value with its 95 % percentile interval, from resampling whole groups."""
    groups = list(cases.groupby("group").indices.values())
    picks = (np.concatenate([groups[i] for i in rng.integers(len(groups), size=len(groups))]) for _ in range(resamples))
    again = pd.DataFrame([rule(cases.iloc[rows].reset_index(drop=True)) for rows in picks])
    return {
        name: {"derived": round(float(value), 3), "interval": again[name].quantile([0.025, 0.975]).round(3).tolist()}
        for name, value in rule(cases).items()
    }


def skill(says_ice: np.ndarray, says_water: np.ndarray, ice: np.ndarray) -> dict[str, float | None]:
    """An undecided cloud is neither right nor wrong. Peirce's skill is then the mean of right less wrong by phase."""
    right, wrong = np.where(ice, says_ice, says_water), np.where(ice, says_water, says_ice)
    net = right.astype(float) - wrong
    peirce = float(net[ice].mean() + net[~ice].mean()) / 2 if 0 < ice.sum() < ice.size else None
    return {
        "n": ice.size,
        "right": float(right.mean()),
        "wrong": float(wrong.mean()),
        "undecided": float((~right & ~wrong).mean()),
        "pss": peirce,
    }


def tree_skill(cases: pd.DataFrame, limits: PhaseTree) -> dict[str, float | None]:
    ir120, wv67, ir87 = (cases[band].to_numpy() if band in cases else None for band in ("ir120", "wv67", "ir87"))
    phase, _ = coms_phase(cases["ir108"].to_numpy(), ir120, wv67, limits, ir87)
    return skill(phase == Phase.ICE, phase == Phase.WATER, cases["ice"].to_numpy())


def limits_skill(cases: pd.DataFrame, name: str, lower: float, upper: float) -> dict[str, float | None]:
    above, below = (cases[name] > upper).to_numpy(), (cases[name] < lower).to_numpy()
    says_ice, says_water = (above, below) if name.startswith("radius") else (below, above)
    return skill(says_ice, says_water, cases["ice"].to_numpy())


def _warnings(scores: dict[str, dict[str, dict[str, Any]]]) -> list[str]:
    skills = {
        test: [both[key]["pss"] for key in ("derived", "published")]
        for test, both in scores.items()
        if "published" in both
    }
    return [
        f"{test}: the derived values do worse on the held-out clouds than the published ones (Peirce skill "
        f"{derived:.2f} against {published:.2f}). Remove them from thresholds.yaml unless you know better."
        for test, (derived, published) in skills.items()
        if derived is not None and published is not None and derived < published
    ]


def derive(infrared: pd.DataFrame, solar: pd.DataFrame, resamples: int, seed: int) -> tuple[Thresholds, dict[str, Any]]:
    """What cannot be derived, for want of a band, keeps its published value."""
    rng, published = np.random.default_rng(seed), Thresholds()
    train, held = split(infrared, rng)
    values = estimate(tree_thresholds, train, resamples, rng)
    tree = PhaseTree.model_validate({name: value["derived"] for name, value in values.items()})
    for name, value in values.items():
        value["published"] = published.vote.infrared.ice_ir87 if name == "ice_ir87" else getattr(published.coms, name)
    scores = {"COMS tree": {"derived": tree_skill(held, tree), "published": tree_skill(held, published.coms)}}
    vote = published.vote.model_dump()
    if tree.ice_ir87 is not None:
        vote["infrared"]["ice_ir87"] = tree.ice_ir87
    if len(solar):
        train, held = split(solar, rng)
        limits = estimate(solar_limits, train, resamples, rng)
        for name in sorted({key.rpartition("_")[0] for key in limits}):
            (kind, band), pair = name.split("_"), [limits[f"{name}_{end}"]["derived"] for end in ("lower", "upper")]
            title = f"forced ice radius, {band}" if kind == "radius" else f"baseline: reflectance ratio, {band}"
            scores[title] = {"derived": limits_skill(held, name, *pair)}
            if kind == "radius":
                scores[title]["published"] = limits_skill(held, name, *vote["radius_limits"][band])
                limits[f"{name}_lower"]["published"], limits[f"{name}_upper"]["published"] = vote["radius_limits"][band]
                vote["radius_limits"][band] = pair
        values |= limits
    return Thresholds.model_validate({"coms": tree, "vote": vote}), {
        "criterion": CRITERION,
        "thresholds": values,
        "held_out_skill": scores,
        "warnings": _warnings(scores),
    }
