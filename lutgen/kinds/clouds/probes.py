"""Direct runs of the engine between the nodes. They measure the tables' error, and score the surface fits."""

from collections.abc import Sequence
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


class Probe(NamedTuple):
    off_every_axis: SolarCase
    albedo: float  # of the surface under that case
    off_one_axis: SolarCase


class Points(NamedTuple):
    """Flat arrays, one value for each probed point."""

    at: dict[str, np.ndarray]
    albedo: np.ndarray
    black: np.ndarray  # reflectance over albedo 0
    half: np.ndarray  # over 0.5
    bright: np.ndarray  # over `albedo`


def stages(inputs: CloudInputs) -> list[Stage]:
    """A case of SBDART is one sample. One of the native engine is all of them, since they share the air's solve."""
    phases, samples = {"phase": list(inputs.recipe.particles)}, inputs.recipe.checks.samples
    planned = []
    for band in inputs.recipe.bands:
        name = f"probe.{band}"
        if inputs.recipe.engine == "sbdart":
            axes, seconds = {**phases, "sample": range(samples)}, 4 * deck_seconds(inputs, band)
            planned.append(Stage(name, axes, partial(_probe, band=band), seconds, runs=4))
        else:
            seconds = 2 * samples * solve_seconds(inputs, band, thicknesses=2, angles=7)
            planned.append(Stage(name, phases, partial(_probe_all, band=band), seconds, runs=2 * samples, step="solve"))
    return planned


def draw(recipe: CloudRecipe, band: str, phase: str, sample: int) -> Probe:
    rng = generator(recipe.checks.seed, "probe", band, phase, sample)
    nodes = {"cer": recipe.particles[phase].cer, **recipe.grid.model_dump()}
    together = 1 if recipe.engine == "sbdart" else 2  # an SBDART deck takes one thickness and one sun
    most = {"cer": 1, "cot": together, "sza": together, "vza": 5, "raa": 5}
    counts = {name: count if len(nodes[name]) > 1 else 1 for name, count in most.items()}

    off = {name: between(rng, nodes[name], counts[name], _OFFSETS.get(name)) for name in AXES}
    # Radii are stratified across the samples, so that few samples still span the axis.
    radius = between(rng, nodes["cer"], recipe.checks.samples, offset=0.0)[sample]
    off_every_axis = SolarCase(band, phase, radius, off["cot"], off["sza"], off["vza"], off["raa"])

    lone = {}
    for name in AXES:
        core = _core_nodes(name, nodes[name])
        if name == lone_axis(sample):
            lone[name] = between(rng, core, counts[name], _OFFSETS.get(name))
        else:
            lone[name] = among(rng, core, min(counts[name], len(core)))
    off_one_axis = SolarCase(band, phase, lone["cer"][0], lone["cot"], lone["sza"], lone["vza"], lone["raa"])
    return Probe(off_every_axis, between(rng, ALBEDO_RANGE, 1)[0], off_one_axis)


def _core_nodes(axis: str, nodes: Sequence[float]) -> list[float]:
    """Those where tolerances apply; or all, if that leaves no interval."""
    low, high = CORE.get(axis, (0, np.inf))
    core = [node for node in nodes if low <= node <= high]
    return core if len(core) > 1 else list(nodes)


def lone_axis(sample: int) -> str:
    return AXES[sample % len(AXES)]


def _probe(models: Models, band: str, phase: str, sample: int) -> Arrays:
    case, albedo, lone = draw(models.inputs.recipe, band, phase, sample)
    return _values(models.solar.reflectance(case, [0, 0.5, albedo]), models.solar.reflectance(lone, [0]))


def _probe_all(models: Models, band: str, phase: str) -> Arrays:
    cases, albedos = [], []
    for case, albedo, lone in _drawn(models.inputs.recipe, band, phase):
        cases += [case, lone]
        albedos += [[0, 0.5, albedo], [0.0]]
    solved = models.native.reflectances(cases, albedos)
    samples = [_values(*pair) for pair in zip(solved[::2], solved[1::2], strict=True)]
    return {name: np.array([sample[name] for sample in samples]) for name in samples[0]}


def _values(off_every_axis: np.ndarray, off_one_axis: np.ndarray) -> Arrays:
    reflectance = off_every_axis.reshape(3, -1)
    return {"reflectance": reflectance, "lone": np.resize(off_one_axis, reflectance.shape[1])}


def _flat(case: SolarCase, size: int) -> dict[str, np.ndarray]:
    grids = np.meshgrid(*(getattr(case, name) for name in AXES), indexing="ij")
    return {name: np.resize(grid, size) for name, grid in zip(AXES, grids, strict=True)}


def _joined(cases: list[SolarCase], size: int) -> dict[str, np.ndarray]:
    return {name: np.concatenate([_flat(case, size)[name] for case in cases]) for name in AXES}


def _drawn(recipe: CloudRecipe, band: str, phase: str) -> list[Probe]:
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
    return _joined([drawn[sample].off_one_axis for sample in chosen], values.shape[1]), values[chosen].ravel()
