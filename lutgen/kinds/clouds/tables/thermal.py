"""thermal.nc: what the emissive bands see, with the sun off, of an isothermal cloud over black ground.

A cloud's top lies where the profile first reaches the cloud's temperature, but no lower than its own depth.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Arrays, Cloud, Sweep
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.engines.streamer.limits import require_possible
from lutgen.engines.templates import Templates
from lutgen.engines.thermal import SBDART_WAVELENGTHS
from lutgen.kinds.clouds.recipe import CloudInputs, CloudRecipe
from lutgen.planning.models import Models
from lutgen.planning.stage import Results, Stage, thermal_deck_seconds
from lutgen.planning.variables import dataset
from retrieval.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

DEPTH_KM = 1.0
# The native engine's rough costs at one wavelength: of the gas, of one radius's optics, and of one thickness's solve.
_GAS_SECONDS, _OPTICS_SECONDS, _SOLVE_SECONDS = 0.0015, 0.0004, 0.00003


def bands(inputs: CloudInputs) -> list[str]:
    with_air = inputs.recipe.atmosphere != "none"
    return [role for role in inputs.recipe.thermal.bands if role in inputs.sensor.bands and with_air]


def axes(inputs: CloudInputs) -> dict[str, Sequence[float] | Sequence[str]]:
    grid = inputs.recipe.thermal.model_dump(include={"cer", "cot", "cloud_temperature", "ground_temperature"})
    return {"phase": list(inputs.recipe.particles), **grid}


def deck_seconds(inputs: CloudInputs, band: str) -> float:
    spectrum = Spectrum.of(inputs.sensor.bands[band], SBDART_WAVELENGTHS)
    return thermal_deck_seconds(inputs.recipe.thermal.streams, spectrum.wavelengths.size)


def native_wavelengths(inputs: CloudInputs, band: str) -> int:
    return Spectrum.of(inputs.sensor.bands[band]).wavelengths.size


def native_seconds(inputs: CloudInputs, band: str, radii: int, thicknesses: int) -> float:
    solve = _SOLVE_SECONDS * (inputs.recipe.thermal.streams / 8) ** 2
    return native_wavelengths(inputs, band) * (_GAS_SECONDS + radii * (_OPTICS_SECONDS + thicknesses * solve))


def _native_stages(inputs: CloudInputs) -> list[Stage]:
    """A case is one phase and cloud temperature, which fixes the cloud's height and so the gas around it."""
    grid = inputs.recipe.thermal
    outer: dict[str, Any] = {"phase": list(inputs.recipe.particles), "cloud_temperature": grid.cloud_temperature}
    return [
        Stage(
            f"thermal.{band}",
            outer,
            partial(_native_case, band=band),
            native_seconds(inputs, band, len(grid.cer), len(grid.cot)),
            runs=len(grid.cer),
            step="solve",
            table="thermal",
            where={"band": band},
        )
        for band in bands(inputs)
    ]


def stages(inputs: CloudInputs) -> list[Stage]:
    """SBDART takes one case in a deck; Streamer loops over bands, radii and thicknesses itself."""
    recipe, roles, all_axes = inputs.recipe, bands(inputs), axes(inputs)
    if recipe.thermal_engine == "native":
        return _native_stages(inputs)
    if recipe.thermal_engine == "sbdart" or not roles:
        return [
            Stage(
                f"thermal.{band}",
                all_axes,
                partial(_sbdart_case, band=band),
                deck_seconds(inputs, band),
                table="thermal",
                where={"band": band},
            )
            for band in roles
        ]
    outer = {name: values for name, values in all_axes.items() if name not in ("cer", "cot")}
    return [Stage("thermal", outer, _streamer_case, seconds=2.0, table="thermal")]


def require_possible_for_streamer(inputs: CloudInputs) -> list[str]:
    """Refuse what Streamer cannot do, or return the warnings for the release."""
    recipe, grid = inputs.recipe, inputs.recipe.thermal
    if recipe.thermal_engine != "streamer" or not bands(inputs):
        return []
    clouds = [
        Cloud(phase, grid.cer[0], grid.cot[-1], DEPTH_KM, DEPTH_KM, grid.cloud_temperature[0])
        for phase in recipe.particles
    ]
    sweeps = [
        Sweep(bands(inputs), (cloud,), grid.cer, grid.cot, grid.vza, recipe.atmosphere, grid.streams)
        for cloud in clouds
    ]
    try:
        return require_possible(sweeps, inputs.sensor, Templates(inputs.templates), recipe.streamer_corrections)
    except InputError as error:
        raise InputError(f"thermal: {error}") from None


def cloud_top(profile: Profile, temperature: float) -> float:
    return max(profile.height_of(temperature), DEPTH_KM)


def sweep_of(
    recipe: CloudRecipe,
    profile: Profile,
    roles: Sequence[str],
    phase: str,
    cer: Sequence[float],
    cot: Sequence[float],
    cloud_temperature: float,
    ground_temperature: float,
) -> Sweep:
    cloud = Cloud(phase, cer[0], cot[-1], cloud_top(profile, cloud_temperature), DEPTH_KM, cloud_temperature)
    grid = recipe.thermal
    return Sweep(
        roles, (cloud,), cer, cot, grid.vza, recipe.atmosphere, grid.streams, ground_temperature=ground_temperature
    )


def radiances(
    models: Models,
    roles: Sequence[str],
    phase: str,
    cer: Sequence[float],
    cot: Sequence[float],
    cloud_temperature: float,
    ground_temperature: float,
) -> np.ndarray:
    """[band, cer, cot, vza]."""
    recipe, profile = models.inputs.recipe, models.column.profile
    sweep = sweep_of(recipe, profile, roles, phase, cer, cot, cloud_temperature, ground_temperature)
    return models.emit(sweep)[:, :, :, 0]


def _sbdart_case(models: Models, band: str, phase: str, cer: float, cot: float, **temperatures: float) -> Arrays:
    return {"radiance": radiances(models, [band], phase, [cer], [cot], **temperatures).ravel()}


def _native_case(models: Models, band: str, phase: str, cloud_temperature: float) -> Arrays:
    recipe, grid = models.inputs.recipe, models.inputs.recipe.thermal
    grounds = grid.ground_temperature
    sweep = sweep_of(recipe, models.column.profile, [band], phase, grid.cer, grid.cot, cloud_temperature, grounds[0])
    return {"radiance": models.native_thermal.over_grounds(sweep, grounds)[0]}


def _streamer_case(models: Models, phase: str, **temperatures: float) -> Arrays:
    grid = models.inputs.recipe.thermal
    return {"radiance": radiances(models, bands(models.inputs), phase, grid.cer, grid.cot, **temperatures)}


def assemble(inputs: CloudInputs, results: Results) -> "xr.Dataset":
    recipe, roles = inputs.recipe, bands(inputs)
    coords = {"band": roles, **axes(inputs), "vza": recipe.thermal.vza}
    if "thermal" in results:
        # Streamer's cases come as [phase, cloud temperature, ground temperature, band, cer, cot, vza].
        values = results["thermal"]["radiance"].transpose(3, 0, 4, 5, 1, 2, 6)
    else:
        values = np.array([results[f"thermal.{role}"]["radiance"] for role in roles])
    if recipe.thermal_engine == "native":
        # Its cases come as [band, phase, cloud temperature, cer, cot, ground temperature, vza].
        values = np.moveaxis(values, 2, 4)
    temperatures = [inputs.sensor.bands[role].brightness_temperature(values[i]) for i, role in enumerate(roles)]
    profile = Profile(results["atmosphere"]["levels"])
    variables = {
        "radiance": (tuple(coords), values),
        "brightness_temperature": (tuple(coords), np.array(temperatures)),
        "cloud_top_height": ("cloud_temperature", [cloud_top(profile, t) for t in recipe.thermal.cloud_temperature]),
    }
    return dataset("Thermal radiances", variables, coords, engine=recipe.thermal_engine, cloud_depth_km=DEPTH_KM)
