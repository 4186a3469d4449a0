"""Streamer's thermal.nc against SBDART, at the corners of its grid and at some seeded nodes."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.engines.cases import Arrays
from lutgen.engines.streamer.comparison import compare
from lutgen.kinds.clouds.checks.thermal_nodes import with_drawn_nodes
from lutgen.kinds.clouds.recipe import CloudInputs, CloudRecipe
from lutgen.kinds.clouds.tables import thermal
from lutgen.planning.checks import Check
from lutgen.planning.models import Models
from lutgen.planning.stage import Results, Stage

if TYPE_CHECKING:
    from retrieval.release.reader import Release

STAGE = "sbdart_for_streamer"
_HALF_TRANSPARENT = 4  # an optical thickness at which both the particles and the cloud's base show


def sample(recipe: CloudRecipe) -> list[dict[str, Any]]:
    """A model goes wrong first at the ends of its range, which a few random nodes would seldom meet."""
    grid = recipe.thermal
    middle_cot = min(grid.cot, key=lambda cot: abs(cot - _HALF_TRANSPARENT))
    corners = product(
        (grid.cer[0], grid.cer[-1]),
        (grid.cot[0], middle_cot, grid.cot[-1]),
        (grid.cloud_temperature[0], grid.cloud_temperature[-1]),
        grid.ground_temperature[-1:],
    )
    return with_drawn_nodes(recipe, STAGE, list(corners))


def stages(inputs: CloudInputs) -> list[Stage]:
    bands = thermal.bands(inputs)
    if inputs.recipe.thermal_engine != "streamer" or not bands:
        return []
    nodes = sample(inputs.recipe)
    seconds = sum(thermal.deck_seconds(inputs, band) for band in bands)
    return [Stage(STAGE, {"sample": range(len(nodes))}, partial(_run, nodes=nodes), seconds, runs=len(bands))]


def _run(models: Models, nodes: list[dict[str, Any]], sample: int) -> Arrays:
    node = nodes[sample] | {"cer": [nodes[sample]["cer"]], "cot": [nodes[sample]["cot"]]}
    sweep = thermal.sweep_of(models.inputs.recipe, models.column.profile, thermal.bands(models.inputs), **node)
    return {"radiance": models.sbdart_thermal.emit(sweep)[:, 0, 0, 0]}


def check(inputs: CloudInputs, release: "Release", results: Results) -> Check:
    nodes, table = sample(inputs.recipe), release.table("thermal")["brightness_temperature"]
    differences = {}
    for index, band in enumerate(thermal.bands(inputs)):
        by_streamer = np.array([table.sel(band=band, **node).values for node in nodes])
        by_sbdart = inputs.sensor.bands[band].brightness_temperature(results[STAGE]["radiance"][:, index])
        differences[band] = by_streamer - by_sbdart
    return compare(differences, nodes, inputs.recipe.thermal.vza)
