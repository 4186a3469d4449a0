"""Thermal runs off the grid of thermal.nc, to score the thermal fit on."""

import numpy as np

from lutgen.engines.cases import Arrays
from lutgen.kinds.clouds.recipe import CloudInputs
from lutgen.kinds.clouds.tables import thermal
from lutgen.planning.models import Models
from lutgen.planning.sampling import between, generator
from lutgen.planning.stage import Stage

FIT_BANDS = ("swir37", "ir108")
POSSIBLE = {"water": (230.0, 400.0), "ice": (0.0, 273.15)}  # K: the cloud temperatures that a fit takes in


def possible_temperatures(nodes: np.ndarray, phase: str) -> np.ndarray:
    """Those at which the phase can exist; or all, if the grid has none such."""
    possible = nodes[(nodes >= POSSIBLE[phase][0]) & (nodes <= POSSIBLE[phase][1])]
    return possible if possible.size else nodes


def stages(inputs: CloudInputs) -> list[Stage]:
    if not set(FIT_BANDS) <= set(thermal.bands(inputs)):
        return []
    axes = {"phase": list(inputs.recipe.particles), "sample": range(inputs.recipe.checks.samples)}
    if inputs.recipe.thermal_engine == "native":
        seconds = sum(thermal.native_seconds(inputs, band, radii=1, thicknesses=1) for band in FIT_BANDS)
        return [Stage("thermal_held_out", axes, _run, seconds, runs=2, step="solve")]
    return [Stage("thermal_held_out", axes, _run, sum(thermal.deck_seconds(inputs, band) for band in FIT_BANDS), 2)]


def _run(models: Models, phase: str, sample: int) -> Arrays:
    grid = models.inputs.recipe.thermal
    rng = generator(models.inputs.recipe.checks.seed, "thermal", phase, sample)
    cer = between(rng, grid.cer, 1, offset=0.0)
    cot = between(rng, grid.cot, 1, offset=1.0)
    cloud_nodes = possible_temperatures(np.array(grid.cloud_temperature), phase).tolist()
    cloud_temperature = between(rng, cloud_nodes, 1)[0]
    ground_temperature = between(rng, grid.ground_temperature, 1)[0]
    radiances = thermal.radiances(models, FIT_BANDS, phase, cer, cot, cloud_temperature, ground_temperature)
    return dict(zip(FIT_BANDS, radiances[:, 0, 0], strict=True))
