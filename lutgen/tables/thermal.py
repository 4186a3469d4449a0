"""thermal.nc: what the emissive bands see, with the sun off, of an isothermal cloud over black ground.

A cloud's top lies where the profile first reaches the cloud's temperature, but no lower than its own depth.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Arrays, Cloud, ThermalCase
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.recipe.load import Inputs
from lutgen.tables.variables import dataset
from lutgen.workflow.bench import THERMAL_WAVELENGTHS, Bench
from lutgen.workflow.stage import Results, Stage, thermal_deck_seconds

if TYPE_CHECKING:
    import xarray as xr

DEPTH_KM = 1.0


def bands(inputs: Inputs) -> list[str]:
    with_air = inputs.recipe.atmosphere != "none"
    return [role for role in inputs.recipe.thermal.bands if role in inputs.sensor.bands and with_air]


def axes(inputs: Inputs) -> dict[str, Sequence[float] | Sequence[str]]:
    grid = inputs.recipe.thermal.model_dump(include={"cer", "cot", "cloud_temperature", "ground_temperature"})
    return {"phase": list(inputs.recipe.particles), **grid}


def deck_seconds(inputs: Inputs, band: str) -> float:
    spectrum = Spectrum.of(inputs.sensor.bands[band], THERMAL_WAVELENGTHS)
    return thermal_deck_seconds(inputs.recipe.thermal.streams, spectrum.wavelengths.size)


def stages(inputs: Inputs) -> list[Stage]:
    vza = inputs.recipe.thermal.vza
    return [
        Stage(
            f"thermal.{band}",
            axes(inputs),
            partial(radiance, band=band, vza=vza),
            deck_seconds(inputs, band),
            table="thermal",
            where={"band": band},
        )
        for band in bands(inputs)
    ]


def cloud_top(profile: Profile, temperature: float) -> float:
    return max(profile.height_of(temperature), DEPTH_KM)


def radiance(
    bench: Bench,
    band: str,
    vza: Sequence[float],
    phase: str,
    cer: float,
    cot: float,
    cloud_temperature: float,
    ground_temperature: float,
) -> Arrays:
    cloud = Cloud(phase, cer, cot, cloud_top(bench.column.profile, cloud_temperature), DEPTH_KM, cloud_temperature)
    return {"radiance": bench.emit(ThermalCase(band, (cloud,) if cot else (), ground_temperature, vza))}


def assemble(inputs: Inputs, results: Results) -> "xr.Dataset":
    recipe, roles = inputs.recipe, bands(inputs)
    coords = {"band": roles, **axes(inputs), "vza": recipe.thermal.vza}
    radiances = np.array([results[f"thermal.{role}"]["radiance"] for role in roles])
    temperatures = [inputs.sensor.bands[role].brightness_temperature(radiances[i]) for i, role in enumerate(roles)]
    profile = Profile(results["atmosphere"]["levels"])
    variables = {
        "radiance": (tuple(coords), radiances),
        "brightness_temperature": (tuple(coords), np.array(temperatures)),
        "cloud_top_height": ("cloud_temperature", [cloud_top(profile, t) for t in recipe.thermal.cloud_temperature]),
    }
    return dataset("Thermal radiances", variables, coords, engine=recipe.thermal_engine, cloud_depth_km=DEPTH_KM)
