"""The error of the reader's interpolation, against direct runs between the nodes."""

from itertools import product
from typing import Any

import numpy as np

from lutgen.kinds.clouds.checks import probes
from lutgen.kinds.load import Inputs
from lutgen.planning.checks import Check, error_summary
from lutgen.planning.stage import Results
from lutgen.recipe.model import Recipe, Tolerances
from retrieval.release.reader import Release

ADVISED = Tolerances(interpolation_median=0.002, interpolation_p95=0.01)  # a recipe without its own is only warned
_FLOOR = 1e-4  # a relative error means little in a darker reflectance than this
_WORDS = {"median": "median", "p95": "95th percentile", "worst": "worst"}


def relative_error(value: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return (value - truth) / np.maximum(truth, _FLOOR)


def _measure(recipe: Recipe, release: Release, results: Results, band: str, phase: str) -> dict[str, Any]:
    cube, points = release.cube(band, phase), probes.points(recipe, results, band, phase)
    at: dict[str, Any] = points.at
    black = relative_error(cube.reflectance(**at), points.black)
    bright = relative_error(cube.reflectance(**at, albedo=points.albedo), points.bright)
    core = np.all([(at[name] >= low) & (at[name] <= high) for name, (low, high) in probes.CORE.items()], axis=0)
    core = core if core.any() else ~core
    by_axis = {}
    for axis in probes.AXES:
        lone, truth = probes.along(recipe, results, band, phase, axis)
        at = dict(lone)
        by_axis[axis] = float(np.sqrt(np.mean(relative_error(cube.reflectance(**at), truth) ** 2)))
    return error_summary(black[core]) | {
        "rms": float(np.sqrt(np.mean(black[core] ** 2))),
        "whole_grid": error_summary(black),
        "with_surface": error_summary(bright[core]),
        "rms_by_axis": by_axis,
    }


def beyond(found: dict[str, Any], limits: Tolerances) -> str:
    """The figures that miss their limit, in words."""
    return ", ".join(
        f"{word} {found[name]:.2%} > {limit:.2%}"
        for name, word in _WORDS.items()
        if (limit := getattr(limits, f"interpolation_{name}")) is not None and found[name] > limit
    )


def check(inputs: Inputs, release: Release, results: Results) -> Check:
    recipe, limits = inputs.recipe, inputs.recipe.tolerances or ADVISED
    errors: dict[str, dict[str, Any]] = {band: {} for band in recipe.bands}
    misses = []
    for band, phase in product(recipe.bands, recipe.particles):
        found = errors[band][phase] = _measure(recipe, release, results, band, phase)
        if over := beyond(found, limits):
            axis = max(found["rms_by_axis"], key=found["rms_by_axis"].get)
            key = f"particles.{phase}.cer" if axis == "cer" else f"grid.{axis}"
            misses.append(f"{band} {phase}: interpolation error {over}. Refine {key}.")
    status = ("failed" if recipe.tolerances else "warned") if misses else "passed"
    return {"status": status, "message": "\n".join(misses) or "within tolerance", "errors": errors}
