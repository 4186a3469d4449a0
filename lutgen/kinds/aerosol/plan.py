"""aerosol.nc: the terms of Equation A2.9, and their checks."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.engines.cases import Arrays, SolarCase
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.kinds.aerosol.recipe import AerosolRecipe
from lutgen.optics.properties import ANGLES
from lutgen.planning import referee
from lutgen.planning import sensor_table as sensor
from lutgen.planning.checks import beyond_tolerance, error_summary, interpolation_check, relative_error
from lutgen.planning.models import Models
from lutgen.planning.plan import Plan
from lutgen.planning.sampling import among, between, generator
from lutgen.planning.stage import Results, Stage
from lutgen.planning.variables import dataset, single_scattering
from lutgen.recipe.inputs import Inputs
from lutgen.recipe.model import SBDART_MAX_STREAMS

if TYPE_CHECKING:
    import xarray as xr

    from lutgen.engines.native.engine import NativeEngine
    from retrieval.release.reader import Release

KIND = "aerosol"
_AXES = ("fine_fraction", "aot", "sza", "vza", "raa")


def plan(inputs: Inputs[AerosolRecipe]) -> Plan:
    recipe, by_band = inputs.recipe, {"band": inputs.recipe.bands}
    stages = [
        *sensor.stages(inputs.sensor),
        Stage("optics", by_band, _optics, 3, step="optics"),
        Stage(
            "aerosol",
            {**by_band, "fine_fraction": recipe.grid.fine_fraction},
            _cube,
            0.25,
            step="solve",
            table="aerosol",
        ),
        Stage("probe", {**by_band, "sample": range(recipe.checks.samples)}, _probe, 0.1, step="solve"),
        Stage("referee", {**by_band, "sample": range(recipe.checks.sbdart_samples)}, _referee, 0.6, step="solve"),
    ]
    modes = {"fine": recipe.fine, "coarse": recipe.coarse}
    words = {
        name: "log-normal Mie spheres, {} µm, σ {}, index {} − {}i".format(
            mode.radius_um, mode.sigma, *mode.refractive_index
        )
        for name, mode in modes.items()
    }
    values = len(recipe.bands) * math.prod(len(getattr(recipe.grid, axis)) for axis in _AXES)
    return Plan(stages, partial(_assemble, inputs), values, inputs.notes, words, check=partial(_check, recipe))


def engine_of(models: Models) -> "NativeEngine":
    from lutgen.kinds.aerosol.engine import AerosolEngine

    return models.native_engine(AerosolEngine)


def _optics(models: Models, band: str) -> Arrays:
    nodes = engine_of(models).choose_nodes(band, KIND)
    return {"spectral_nodes": np.array(nodes.weights.size), "surface_pressure": models.column.profile.pressure[0]}


def _cube(models: Models, band: str, fine_fraction: float) -> Arrays:
    grid, engine = models.inputs.recipe.grid, engine_of(models)
    nodes = engine.nodes(band, KIND)
    extinction = engine.optics(band, KIND, fine_fraction, nodes.wavelengths).extinction
    depth = np.outer(extinction, grid.aot) + [[(air.rayleigh + air.gas).sum()] for air in nodes.air if air]
    direct = np.tensordot(nodes.weights, np.exp(-depth[..., None] / np.cos(np.radians(grid.zenith))), 1)
    return engine.cube(SolarCase(band, KIND, fine_fraction, grid.aot, grid.sza, grid.vza, grid.raa)) | {
        "direct_transmittance": direct
    }


def _between_nodes(recipe: AerosolRecipe, band: str, sample: int) -> SolarCase:
    rng, grid = generator(recipe.checks.seed, "probe", band, sample), recipe.grid
    zenith = (grid.zenith[0], float(np.clip(70, grid.zenith[0], grid.zenith[-1])))
    fraction, aot = between(rng, grid.fine_fraction, 1)[0], between(rng, grid.aot, 2, 0.1)
    return SolarCase(
        band, KIND, fraction, aot, between(rng, zenith, 2), between(rng, zenith, 5), between(rng, grid.raa, 5)
    )


def _probe(models: Models, band: str, sample: int) -> Arrays:
    return {"reflectance": engine_of(models).reflectance(_between_nodes(models.inputs.recipe, band, sample), [0])[0]}


def _referee(models: Models, band: str, sample: int) -> Arrays:
    from lutgen.engines.native.referee import side_by_side

    recipe, engine = models.inputs.recipe, engine_of(models)
    rng, streams = generator(recipe.checks.seed, "referee", band, sample), min(recipe.streams, SBDART_MAX_STREAMS)
    spectrum = Spectrum.at(round(rng.choice(engine.nodes(band, KIND).wavelengths), 4))
    fraction, aot = among(rng, recipe.grid.fine_fraction, 1)[0], among(rng, recipe.grid.aot[1:], 1)[0]
    column, optics = engine.column(KIND, fraction, aot), engine.optics(band, KIND, fraction, spectrum.wavelengths)
    assert column
    angles = referee.draw_angles(rng, recipe.grid, streams)
    return {"both": side_by_side(models.sbdart, column, spectrum, optics, streams, angles, 0.2 * (sample % 2))}


def _assemble(inputs: Inputs[AerosolRecipe], results: Results) -> dict[str, "xr.Dataset"]:
    recipe, found = inputs.recipe, results["aerosol"]
    coords: dict[str, Any] = {"band": recipe.bands} | {axis: getattr(recipe.grid, axis) for axis in _AXES}
    dims = tuple(coords)
    variables: dict[str, Any] = {
        "reflectance": (dims, found["reflectance"]),
        "surface_coupling": (dims[:5], found["surface_coupling"]),
        "spherical_albedo": (dims[:3], found["spherical_albedo"].mean(axis=-1)),
        "total_transmittance": (dims[:4], found["total_transmittance"]),
        "direct_transmittance": (dims[:4], found["direct_transmittance"]),
    }
    variables |= single_scattering(
        [{name: values[i] for name, values in found.items()} for i in range(len(recipe.bands))], "fine_fraction"
    )
    attrs = {"aerosol_top_km": recipe.top_km, "surface_pressure_hpa": float(results["optics"]["surface_pressure"][0])}
    table = dataset("Aerosol table", variables, coords | {"scattering_angle": ANGLES}, **attrs)
    return {"sensor": sensor.assemble(inputs.sensor, results), "aerosol": table}


def _check(recipe: AerosolRecipe, release: "Release", results: Results) -> dict[str, Any]:
    from retrieval.aerosol.table import AerosolCube

    errors, misses = {}, []
    for band, direct in zip(recipe.bands, results["probe"]["reflectance"], strict=True):
        cube, read = AerosolCube(release, band), []
        for case in (_between_nodes(recipe, band, sample) for sample in range(recipe.checks.samples)):
            cot, sza, vza, raa = np.ix_(case.cot, case.sza, case.vza, case.raa)
            read.append(cube.reflectance(cer=case.cer, cot=cot, sza=sza, vza=vza, raa=raa))
        error = relative_error(np.array(read), direct)
        errors[band] = {KIND: error_summary(error) | {"rms": float(np.sqrt(np.mean(error**2)))}}
        if excess := beyond_tolerance(errors[band][KIND], recipe.tolerances):
            misses.append(f"{band}: interpolation error {excess}. Refine grid.aot, grid.zenith or grid.raa.")
    both = {band: {KIND: pairs} for band, pairs in zip(recipe.bands, results["referee"]["both"], strict=True)}
    return {
        "interpolation": interpolation_check(errors, misses, recipe.tolerances),
        "sbdart": referee.judge(both, recipe.tolerances.sbdart_p95 if recipe.tolerances else None),
    }
