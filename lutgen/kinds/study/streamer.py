"""A study's Streamer runs against SBDART: in every sweep, the clouds at the two ends of its loops and one between."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lutgen.engines.cases import Arrays, Sweep
from lutgen.engines.streamer.comparison import compare
from lutgen.planning.checks import Check
from lutgen.planning.models import Models
from lutgen.planning.stage import Results, Stage, thermal_deck_seconds
from lutgen.sensors.sensor import Sensor

if TYPE_CHECKING:
    from retrieval.release.reader import Release

_PREFIX = "sbdart_for_streamer."


def _positions(sweep: Sweep) -> list[tuple[int, int, int]]:
    """Indices of radius, thickness and lower thickness: the thinnest cloud, small particles, and the thickest."""
    return [(0, 0, 0), (0, len(sweep.cot) // 2, len(sweep.lower_cot) // 2), (-1, -1, -1)]


def stages(sweeps: dict[str, Sweep]) -> list[Stage]:
    return [
        Stage(
            _PREFIX + name,
            {"sample": range(len(_positions(sweep)))},
            partial(_run, sweep=sweep),
            len(sweep.bands) * thermal_deck_seconds(sweep.streams, 8),
            runs=len(sweep.bands),
        )
        for name, sweep in sweeps.items()
    ]


def _run(models: Models, sweep: Sweep, sample: int) -> Arrays:
    cer, cot, lower = _positions(sweep)[sample]
    one_cloud = replace(sweep, cer=[sweep.cer[cer]], cot=[sweep.cot[cot]], lower_cot=[sweep.lower_cot[lower]])
    return {"radiance": models.sbdart_thermal.emit(one_cloud)[:, 0, 0, 0]}


def check(sweeps: dict[str, Sweep], sensor: Sensor, _release: "Release", results: Results) -> dict[str, Check]:
    clouds, by_streamer, by_sbdart = [], [], []
    for name, sweep in sweeps.items():
        upper = sweep.clouds[0]
        for sample, (cer, cot, lower) in enumerate(_positions(sweep)):
            place = {"atmosphere": sweep.atmosphere, "phase": upper.phase, "top_km": upper.top_km}
            clouds.append(place | {"cer": sweep.cer[cer], "cot": sweep.cot[cot], "lower_cot": sweep.lower_cot[lower]})
            by_streamer.append(results[name]["radiance"][:, cer, cot, lower])
            by_sbdart.append(results[_PREFIX + name]["radiance"][sample])
    differences = {}
    for index, band in enumerate(sweep.bands):
        to_kelvin = sensor.bands[band].brightness_temperature
        differences[band] = to_kelvin(np.array(by_streamer)[:, index]) - to_kelvin(np.array(by_sbdart)[:, index])
    return {"streamer": compare(differences, clouds, sweep.vza)}
