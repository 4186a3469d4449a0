"""The two thermal engines. Each gives band-mean radiances [band, cer, cot, lower cot, vza] for a sweep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from lutgen.engines.cases import Sweep
from lutgen.engines.runner import Runner
from lutgen.engines.sbdart.decks import Column, Spectrum
from lutgen.engines.sbdart.model import Sbdart
from lutgen.engines.streamer import decks, output
from lutgen.engines.templates import Templates
from lutgen.sensors.sensor import Sensor

SBDART_WAVELENGTHS = 13  # at most, in a band


@dataclass(frozen=True)
class SbdartThermal:
    model: Sbdart
    sensor: Sensor
    column_of: Callable[[str], Column]

    def emit(self, sweep: Sweep) -> np.ndarray:
        clear, radiances = self.column_of(sweep.atmosphere), []
        ground, albedo = sweep.ground_temperature or clear.profile.temperature[0], round(1 - sweep.ground_emissivity, 9)
        for role, cer, cot, lower in product(sweep.bands, sweep.cer, sweep.cot, sweep.lower_cot):
            clouds = [
                *(replace(cloud, cot=lower) for cloud in sweep.clouds[1:]),
                replace(sweep.clouds[0], cer=cer, cot=cot),
            ]
            column = clear.with_clouds([cloud for cloud in clouds if cloud.cot])
            spectrum = Spectrum.of(self.sensor.bands[role], SBDART_WAVELENGTHS)
            radiances.append(
                self.model.radiance(spectrum, column, ground, sweep.vza, streams=sweep.streams, albedo=albedo)
            )
        return np.reshape(radiances, sweep.shape)


@dataclass(frozen=True)
class StreamerThermal:
    runner: Runner
    templates: Templates
    sensor: Sensor

    def emit(self, sweep: Sweep) -> np.ndarray:
        """Streamer prints brightness temperatures, which the sensor's own responses turn back into radiances."""
        read = partial(output.temperatures, loops=decks.loops(sweep, self.sensor), angles=len(sweep.vza))
        found = self.runner.run(decks.render(self.templates, sweep, self.sensor), read)[:, ::-1].reshape(sweep.shape)
        return np.array(
            [self.sensor.bands[role].radiance(values) for role, values in zip(sweep.bands, found, strict=True)]
        )
