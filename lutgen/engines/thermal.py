"""SBDART and Streamer as thermal engines. Each gives a sweep's band-mean radiances [band, cer, cot, lower cot, vza].

The third is `native.thermal`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Sweep
from lutgen.engines.runner import Files, Runner
from lutgen.engines.sbdart.decks import Column, Spectrum
from lutgen.engines.sbdart.model import Sbdart
from lutgen.engines.streamer import decks, output
from lutgen.engines.streamer.channels import read_channels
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
class StreamerDecks:
    """The decks that answer a sweep, whether they are run here or written out for another machine."""

    templates: Templates
    sensor: Sensor
    column_of: Callable[[str], Column]
    corrections: bool = True  # False gives the decks and temperatures of a release of format 1

    def of(self, sweep: Sweep) -> list[tuple[Sweep, Files]]:
        """Each deck with its part of the sweep, by rising thickness.

        An isothermal cloud changes the listed levels, and their gas would emit at the cloud's temperature even at
        thickness 0. So clear sky gets a deck of its own.
        """
        if not self.corrections or all(cloud.temperature is None for cloud in sweep.clouds):
            return [(sweep, self._render(sweep, None))]
        parts = [sweep]
        if sweep.cot[0] == 0 and len(sweep.clouds) == 1:
            parts = [decks.clear_sky(sweep), replace(sweep, cot=sweep.cot[1:])]
        profile = self.column_of(sweep.atmosphere).profile
        return [(part, self._render(part, profile)) for part in parts if part.cot]

    def _render(self, sweep: Sweep, profile: Profile | None) -> Files:
        return decks.render(self.templates, sweep, self.sensor, profile, centred=self.corrections)


@dataclass(frozen=True)
class StreamerThermal:
    runner: Runner
    decks: StreamerDecks

    def emit(self, sweep: Sweep) -> np.ndarray:
        # Clear sky is run for one radius, and serves for all.
        parts = [
            np.repeat(self._run(part, deck), len(sweep.cer) // len(part.cer), axis=1)
            for part, deck in self.decks.of(sweep)
        ]
        return np.concatenate(parts, axis=2)

    def _run(self, sweep: Sweep, deck: Files) -> np.ndarray:
        """Streamer prints brightness temperatures, which the sensor's own responses turn back into radiances."""
        sensor = self.decks.sensor
        read = partial(output.temperatures, loops=decks.loops(sweep, sensor), angles=len(sweep.vza))
        printed = self.runner.run(deck, read)[:, ::-1].reshape(sweep.shape)
        radiances = []
        for band, kelvin in zip(sweep.bands, printed, strict=True):
            if self.decks.corrections:
                channel = read_channels(deck["bands.wts"])[decks.channel_number(band, sensor)]
                kelvin = channel.brightness_temperature(kelvin)
            radiances.append(sensor.bands[band].radiance(kelvin))
        return np.array(radiances)
