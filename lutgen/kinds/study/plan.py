"""The thermal runs of a study, and the table `cases.nc` that lists them one to a row."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from lutgen.engines.cases import Arrays, Cloud, Sweep
from lutgen.engines.streamer.limits import require_possible
from lutgen.engines.templates import Templates
from lutgen.kinds.study import streamer
from lutgen.kinds.study.recipe import GROUND_EMISSIVITY, OVERLAP_CER, StudyRecipe
from lutgen.planning import sensor_table
from lutgen.planning.models import Models
from lutgen.planning.plan import Plan
from lutgen.planning.stage import Results, Stage, thermal_deck_seconds
from lutgen.planning.variables import dataset
from lutgen.recipe.inputs import Inputs

if TYPE_CHECKING:
    import xarray as xr

BANDS = ("wv67", "ir87", "ir108", "ir120")
_DEPTH_KM = 1.0


def sweeps(inputs: Inputs[StudyRecipe]) -> dict[str, Sweep]:
    recipe, by_stage = inputs.recipe, {}
    for atmosphere, setting in recipe.atmospheres.items():
        sweep = partial(
            Sweep,
            bands=[role for role in BANDS if role in inputs.sensor.bands],
            vza=recipe.vza,
            atmosphere=atmosphere,
            streams=recipe.streams,
            ground_temperature=setting.ground_temperature,
            ground_emissivity=GROUND_EMISSIVITY,
        )
        for phase, tops in setting.tops_km.items():
            for top in tops:
                cloud = Cloud(phase, 10, 5, top, _DEPTH_KM)
                by_stage[f"thermal.{atmosphere}.{phase}.{top:g}km"] = sweep(
                    clouds=(cloud,), cer=recipe.cer[phase], cot=recipe.cot
                )
        ice_top, water_top = setting.overlap_km
        ice = Cloud("ice", OVERLAP_CER["ice"], 1, ice_top, _DEPTH_KM)
        water = Cloud("water", OVERLAP_CER["water"], 5, water_top, _DEPTH_KM)
        by_stage[f"thermal.{atmosphere}.ice_over_water"] = sweep(
            clouds=(ice, water), cer=[ice.cer], cot=recipe.overlap_cot["ice"], lower_cot=recipe.overlap_cot["water"]
        )
    return by_stage


def _run(models: Models, sweep: Sweep) -> Arrays:
    return {"radiance": models.emit(sweep)}


def plan(inputs: Inputs[StudyRecipe]) -> Plan:
    recipe, sensor, by_stage = inputs.recipe, inputs.sensor, sweeps(inputs)
    stages, notes, check = sensor_table.stages(sensor), list(inputs.notes), None
    for name, sweep in by_stage.items():
        decks = int(np.prod(sweep.shape[:-1]))
        runs = decks if recipe.thermal_engine == "sbdart" else 1
        stages.append(Stage(name, {}, partial(_run, sweep=sweep), decks * thermal_deck_seconds(sweep.streams, 8), runs))
    if recipe.thermal_engine == "streamer":
        templates = Templates(inputs.templates)
        notes += require_possible(list(by_stage.values()), sensor, templates, recipe.streamer_corrections)
        stages += streamer.stages(by_stage)
        check = partial(streamer.check, by_stage, sensor)
    particles = {"particles": f"{recipe.thermal_engine}'s own spheres"}
    return Plan(stages, partial(_assemble, inputs), 0, notes, particles, check=check)


def _assemble(inputs: Inputs[StudyRecipe], results: Results) -> dict[str, "xr.Dataset"]:
    rows, radiances = [], []
    for name, sweep in sweeps(inputs).items():
        cloud = sweep.clouds[0]
        rows += [
            (sweep.atmosphere, cloud.phase, cloud.top_km, *case)
            for case in product(sweep.cer, sweep.cot, sweep.lower_cot)
        ]
        radiances.append(results[name]["radiance"].reshape(len(sweep.bands), -1, len(sweep.vza)))
    names = ("atmosphere", "phase", "cloud_top_height", "cer", "cot", "lower_cot")
    variables = {name: ("cloud", np.array(column)) for name, column in zip(names, zip(*rows, strict=True), strict=True)}
    temperatures = [
        inputs.sensor.bands[role].brightness_temperature(values)
        for role, values in zip(sweep.bands, np.hstack(radiances), strict=True)
    ]
    table = {**variables, "brightness_temperature": (("band", "cloud", "vza"), np.array(temperatures))}
    return {
        "sensor": sensor_table.assemble(inputs.sensor, results),
        "cases": dataset(
            "Simulated clouds", table, {"band": sweep.bands, "vza": sweep.vza}, engine=inputs.recipe.thermal_engine
        ),
    }
