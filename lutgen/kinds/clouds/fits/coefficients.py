"""coefficients.nc: every regression that the release's bands allow."""

from typing import Any

import xarray as xr

from lutgen.kinds.clouds.fits import surface, thermal
from lutgen.kinds.clouds.fits.quadratic import STATISTICS, TooFewPoints
from lutgen.kinds.clouds.recipe import CloudInputs
from lutgen.planning.stage import Results
from lutgen.planning.variables import dataset
from retrieval.release.reader import Release

_LIKE = {"thermal_vza": "vza", "cer_water": "cer", "cer_ice": "cer"}
_LABELS = {"visible_band": "name of the band", "bound": "end of a range", "statistic": "summary of the errors"}
_FIT_NAMES = {
    "thermal": "thermal fit",
    "thermal_split": "thermal fit by phase and angle",
    "albedo": "Equation 1",
    "ground": "linear ground term",
}


def coefficients(inputs: CloudInputs, release: Release, results: Results) -> xr.Dataset:
    recipe = inputs.recipe
    variables = surface.ground_term(recipe, release, results)
    coords: dict[str, Any] = {"band": recipe.bands, "albedo": surface.ALBEDOS, "statistic": STATISTICS}
    coords |= {"bound": ("low", "high"), **recipe.grid.model_dump(exclude={"raa"})}
    coords |= {f"cer_{phase}": particles.cer for phase, particles in recipe.particles.items()}
    left_out = []
    if visible := [band for band in recipe.bands if band in surface.EQUATION_1_BANDS]:
        try:
            variables |= surface.equation_1(recipe, release, results, visible)
            coords["visible_band"] = visible
        except TooFewPoints as error:
            left_out.append(f"{error} Add nodes to grid.cot.")
    if "thermal_held_out" in results:
        try:
            variables |= thermal.fit(release, results)
            coords |= {"phase": release.phases, "thermal_vza": recipe.thermal.vza}
        except TooFewPoints as error:
            left_out.append(f"{error} Add nodes to thermal.cot or thermal.cloud_temperature.")
    attrs = {"left_out": "\n".join(left_out)} if left_out else {}
    data = dataset("Regression coefficients", variables, coords, **attrs)
    for name in coords:
        if name in _LIKE:
            data[name].attrs = release.table(f"cloud_{release.phases[0]}")[_LIKE[name]].attrs
        elif name in _LABELS:
            data[name].attrs["long_name"] = _LABELS[name]
    return data


def costs(release: Release) -> dict[str, dict[str, float]]:
    """What each fit costs in reflectance on held-out runs."""
    if not release.has("coefficients"):
        return {}
    table = release.table("coefficients")
    by_label = {}
    for key, name in _FIT_NAMES.items():
        cost = table.get(f"{key}_cost")
        if cost is None:
            continue
        for row in cost if cost.ndim > 1 else [cost]:  # some fits have a row for each band
            label = f"{name}, {row[cost.dims[0]].item()}" if cost.ndim > 1 else name
            by_label[label] = dict(zip(STATISTICS, row.values.tolist(), strict=True))
    return by_label
