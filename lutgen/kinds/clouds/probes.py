"""Direct runs of the engine between the nodes. They measure the tables' error, and score the surface fits."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lutgen.engines.cases import Arrays, SolarCase
from lutgen.kinds.clouds.recipe import CloudInputs, CloudRecipe
from lutgen.kinds.clouds.tables.cloud import deck_seconds, solve_seconds
from lutgen.planning.models import Models
from lutgen.planning.sampling import among, between, generator
from lutgen.planning.stage import Results, Stage

AXES = ("cer", "cot", "sza", "vza", "raa")
CORE = {"cot": (1, np.inf), "sza": (0, 70), "vza": (0, 70)}  # where tolerances apply
_OFFSETS = {"cer": 0.0, "cot": 1.0}
ALBEDO_RANGE = (0.02, 0.6)


class Points(NamedTuple):
    """Flat arrays, one value for each probed point."""

    at: dict[str, np.ndarray]
    albedo: np.ndarray
    black: np.ndarray  # reflectance over albedo 0
    half: np.ndarray  # over 0.5
    bright: np.ndarray  # over `albedo`


def stages(inputs: CloudInputs) -> list[Stage]:
    axes = {"phase": list(inputs.recipe.particles), "sample": range(inputs.recipe.checks.samples)}
    by_deck = inputs.recipe.engine == "sbdart"
    return [
        Stage(f"probe.{band}", axes, partial(_probe, band=band), 4 * deck_seconds(inputs, band), runs=4)
        if by_deck
        else Stage(f"probe.{band}", axes, partial(_probe, band=band), 2 * solve_seconds(inputs, band, 2, 7), 2, "solve")
        for band in inputs.recipe.bands
    ]


def draw(recipe: CloudRecipe, band: str, phase: str, sample: int) -> tuple[SolarCase, float, SolarCase]:
    """A case off every node, its surface albedo, and a case that is off the nodes along one axis only."""
    rng = generator(recipe.checks.seed, "probe", band, phase, sample)
    nodes = {"cer": recipe.particles[phase].cer, **recipe.grid.model_dump()}
    together = 1 if recipe.engine == "sbdart" else 2
    wanted = {"cer": 1, "cot": together, "sza": together, "vza": 5, "raa": 5}
    counts = {name: count if len(nodes[name]) > 1 else 1 for name, count in wanted.items()}
    off = {name: between(rng, nodes[name], counts[name], _OFFSETS.get(name)) for name in AXES}
    # Radii are stratified across the samples, so that few samples still span the axis.
    off["cer"] = [between(rng, nodes["cer"], recipe.checks.samples, 0.0)[sample]]
    on = {}
    for name in AXES:
        low, high = CORE.get(name, (0, np.inf))
        core = [node for node in nodes[name] if low <= node <= high]
        core = core if len(core) > 1 else list(nodes[name])
        if name == lone_axis(sample):
            on[name] = between(rng, core, counts[name], _OFFSETS.get(name))
        else:
            on[name] = among(rng, core, min(counts[name], len(core)))
    case = SolarCase(band, phase, off["cer"][0], off["cot"], off["sza"], off["vza"], off["raa"])
    lone = replace(case, cer=on["cer"][0], cot=on["cot"], sza=on["sza"], vza=on["vza"], raa=on["raa"])
    return case, between(rng, ALBEDO_RANGE, 1)[0], lone


def lone_axis(sample: int) -> str:
    return AXES[sample % len(AXES)]


def _probe(models: Models, band: str, phase: str, sample: int) -> Arrays:
    case, albedo, lone = draw(models.inputs.recipe, band, phase, sample)
    reflectance = models.solar.reflectance(case, [0, 0.5, albedo]).reshape(3, -1)
    along_one = models.solar.reflectance(lone, [0]).ravel()
    return {"reflectance": reflectance, "lone": np.resize(along_one, reflectance.shape[1])}


def _flat(case: SolarCase, size: int) -> dict[str, np.ndarray]:
    grids = np.meshgrid(*(getattr(case, name) for name in AXES), indexing="ij")
    return {name: np.resize(grid, size) for name, grid in zip(AXES, grids, strict=True)}


def _joined(cases: list[SolarCase], size: int) -> dict[str, np.ndarray]:
    return {name: np.concatenate([_flat(case, size)[name] for case in cases]) for name in AXES}


def _drawn(recipe: CloudRecipe, band: str, phase: str) -> list[tuple[SolarCase, float, SolarCase]]:
    return [draw(recipe, band, phase, sample) for sample in range(recipe.checks.samples)]


def points(recipe: CloudRecipe, results: Results, band: str, phase: str) -> Points:
    values = results[f"probe.{band}"]["reflectance"][list(recipe.particles).index(phase)]
    cases, albedos, _ = zip(*_drawn(recipe, band, phase), strict=True)
    black, half, bright = values.transpose(1, 0, 2).reshape(3, -1)
    return Points(_joined(list(cases), values.shape[2]), np.repeat(albedos, values.shape[2]), black, half, bright)


def along(
    recipe: CloudRecipe, results: Results, band: str, phase: str, axis: str
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The points that are off the nodes along one axis only, and their reflectances."""
    values = results[f"probe.{band}"]["lone"][list(recipe.particles).index(phase)]
    chosen = [sample for sample in range(recipe.checks.samples) if lone_axis(sample) == axis]
    drawn = _drawn(recipe, band, phase)
    return _joined([drawn[sample][2] for sample in chosen], values.shape[1]), values[chosen].ravel()
