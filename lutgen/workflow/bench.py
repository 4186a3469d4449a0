"""The models and engines of one job, each started when it is first needed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lutgen.atmosphere import STANDARD, Profile, parse_levels
from lutgen.engines.cases import SolarEngine, ThermalCase
from lutgen.engines.runner import TIME_LIMIT, Files, Runner
from lutgen.engines.sbdart.decks import Column, Spectrum
from lutgen.engines.sbdart.model import Sbdart
from lutgen.engines.sbdart.program import find_sbdart
from lutgen.engines.sbdart.solar import SbdartEngine
from lutgen.engines.templates import Templates
from lutgen.recipe.load import PROFILE_FILE, Inputs
from lutgen.store.cache import Cache

if TYPE_CHECKING:
    from lutgen.engines.native.engine import NativeEngine

THERMAL_WAVELENGTHS = 13  # at most, in a band
LEVELS_WITHOUT_AIR = "midlatitude_summer"  # `atmosphere: none` still needs heights and temperatures


@dataclass(frozen=True)
class Machine:
    """How this machine runs the models. None of it changes a number, so none of it is in a release's id."""

    sbdart: str | None = None
    time_limit: float = TIME_LIMIT


@dataclass
class Bench:
    inputs: Inputs
    cache: Cache = field(default_factory=lambda: Cache(None))
    machine: Machine = field(default_factory=Machine)
    log: list[Files] = field(default_factory=list)  # every run, with its deck, for runs.zip

    @cached_property
    def templates(self) -> Templates:
        return Templates(self.inputs.templates)

    @cached_property
    def sbdart(self) -> Sbdart:
        runner = Runner(find_sbdart(self.machine.sbdart), self.cache, self.machine.time_limit, self.log)
        return Sbdart(runner, self.templates)

    @property
    def has_air(self) -> bool:
        return self.inputs.recipe.atmosphere != "none"

    def read_column(self) -> Column:
        name = self.inputs.recipe.atmosphere if self.has_air else LEVELS_WITHOUT_AIR
        if name in STANDARD:
            return Column(self.sbdart.standard_profile(name), name)
        return Column(Profile(parse_levels(self.inputs.files[PROFILE_FILE].decode())[::-1]))

    @cached_property
    def column(self) -> Column:
        with self.sbdart.runner.unrecorded():
            return self.read_column()

    @cached_property
    def native(self) -> "NativeEngine":
        from lutgen.engines.native.engine import NativeEngine

        return NativeEngine(self.sbdart, self.column if self.has_air else None, self.inputs, self.cache)

    @cached_property
    def solar(self) -> SolarEngine:
        if self.inputs.recipe.engine == "native":
            return self.native
        return SbdartEngine(self.sbdart, self.column, self.inputs.recipe, self.inputs.sensor)

    def emit(self, case: ThermalCase) -> np.ndarray:
        """The band-mean radiance at each view angle."""
        spectrum = Spectrum.of(self.inputs.sensor.bands[case.band], THERMAL_WAVELENGTHS)
        streams, albedo = self.inputs.recipe.thermal.streams, round(1 - case.ground_emissivity, 9)
        column = self.column.with_clouds(case.clouds)
        return self.sbdart.radiance(
            spectrum, column, case.ground_temperature, case.vza, streams=streams, albedo=albedo
        )[:, 0]
