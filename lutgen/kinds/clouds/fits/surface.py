"""The ATBD's two corrections for the surface, and what they cost against the exact treatment.

Equation 1 takes an observed visible radiance to the one over a black surface, with coefficients that depend on
the albedo A:  L = a0 + a1 Lobs + a2 Lobs².  The operational code instead adds a ground term that is linear in A
to the table (Figure 13):  A · 2 · (R at albedo 0.5 − R at 0).
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from lutgen.kinds.clouds import probes
from lutgen.kinds.clouds.fits.quadratic import fit_quadratic, statistics, variable
from lutgen.kinds.clouds.recipe import CloudRecipe
from lutgen.planning.stage import Results
from lutgen.planning.variables import RADIANCE
from retrieval.release.reader import Release

ALBEDOS = np.round(np.arange(0, 1.001, 0.05), 2)
EQUATION_1_BANDS = ("vis06", "vis08")
_MAX_POINTS = 100_000
_UNITS = (RADIANCE, "1", "W-1 m2 sr um")


def _nodes(release: Release, band: str) -> np.ndarray:
    """Reflectance, coupling, spherical albedo and cos(sza) at the nodes; at a seeded sample, if there are many."""
    columns, rng = [], np.random.default_rng(0)
    for phase in release.phases:
        table = release.table(f"cloud_{phase}").sel(band=band)
        black = table["reflectance"].values
        chosen = np.arange(black.size)
        if black.size > _MAX_POINTS:
            chosen = rng.choice(black.size, _MAX_POINTS, replace=False)
        cer, cot, sza, vza, raa = np.unravel_index(chosen, black.shape)
        coupling = table["surface_coupling"].values[cer, cot, sza, vza]
        spherical = table["spherical_albedo"].values[cer, cot]
        sun = np.cos(np.radians(table["sza"].values))[sza]
        columns.append([black[cer, cot, sza, vza, raa], coupling, spherical, sun])
    return np.concatenate(columns, axis=1)


def equation_1(recipe: CloudRecipe, release: Release, results: Results, bands: list[str]) -> dict[str, Any]:
    coefficients, spans, residuals, costs = [], [], [], []
    for band in bands:
        black, coupling, spherical, sun = _nodes(release, band)
        scale = release.solar_irradiance(band) / np.pi
        over_black = black * sun * scale
        observed = [(black + albedo * coupling / (1 - albedo * spherical)) * sun * scale for albedo in ALBEDOS]
        fitted = np.array([fit_quadratic(radiance, over_black, "Equation 1") for radiance in observed])
        coefficients.append(fitted)
        spans.append([(radiance.min(), radiance.max()) for radiance in observed])
        residuals.append(
            [
                statistics(polyval(radiance, quadratic) - over_black)
                for radiance, quadratic in zip(observed, fitted, strict=True)
            ]
        )
        misses = []
        for phase in release.phases:
            points = probes.points(recipe, results, band, phase)
            per_reflectance = np.cos(np.radians(points.at["sza"])) * scale
            at_albedo = np.array([np.interp(points.albedo, ALBEDOS, column) for column in fitted.T])
            misses.append(
                polyval(points.bright * per_reflectance, at_albedo, tensor=False) / per_reflectance - points.black
            )
        costs.append(statistics(np.concatenate(misses)))
    by = ("visible_band", "albedo")
    return {
        f"albedo_a{power}": variable(
            by, np.array(coefficients)[..., power], units, f"a{power} of L = a0 + a1 Lobs + a2 Lobs^2"
        )
        for power, units in enumerate(_UNITS)
    } | {
        "albedo_range": variable((*by, "bound"), spans, RADIANCE, "the observed radiances that were fitted"),
        "albedo_residual": variable((*by, "statistic"), residuals, RADIANCE, "fit minus table, at the nodes"),
        "albedo_cost": variable(("visible_band", "statistic"), costs, "1", "fit minus direct runs, as reflectance"),
    }


def ground_term(recipe: CloudRecipe, release: Release, results: Results) -> dict[str, Any]:
    variables, residuals, costs = {}, [], []
    for phase in release.phases:
        table = release.table(f"cloud_{phase}")
        slope = table["surface_coupling"] / (1 - 0.5 * table["spherical_albedo"])
        dims = ("band", f"cer_{phase}", "cot", "sza", "vza")
        variables[f"ground_term_{phase}"] = variable(
            dims, slope, "1", "2 (R at albedo 0.5 - R at 0); multiply by the albedo"
        )
    for band in release.bands:
        _, coupling, spherical, _ = _nodes(release, band)
        linear = 1 / (1 - 0.5 * spherical)
        residuals.append(
            [statistics(albedo * coupling * (linear - 1 / (1 - albedo * spherical))) for albedo in ALBEDOS]
        )
        misses = []
        for phase in release.phases:
            points = probes.points(recipe, results, band, phase)
            estimate = points.black + points.albedo * 2 * (points.half - points.black)
            misses.append(estimate - points.bright)
        costs.append(statistics(np.concatenate(misses)))
    return variables | {
        "ground_range": variable(("bound",), [0, 0.5], "1", "the albedos at which the linear term is exact"),
        "ground_residual": variable(
            ("band", "albedo", "statistic"), residuals, "1", "linear minus exact, at the nodes"
        ),
        "ground_cost": variable(("band", "statistic"), costs, "1", "linear term minus direct runs, as reflectance"),
    }
