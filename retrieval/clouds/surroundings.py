"""The air and the ground around a cloud: what the scene gives of them, and the defaults for the rest.

Every method starts here. `read_fields` runs once for a scene, and `Surroundings.prepare` on each piece of it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from retrieval.clouds.bands import Bands
from retrieval.clouds.forward.column import Atmosphere, Columns
from retrieval.clouds.forward.gases import PixelGases
from retrieval.errors import InputError
from retrieval.inputs import conform, gases
from retrieval.inputs.blocks import Pixels
from retrieval.inputs.defaults import PROFILE_GAP_HPA, Defaults
from retrieval.inputs.screen import screen
from retrieval.release.gas import Gas
from retrieval.release.reader import Release

_ANCILLARY = ("cloud_mask", "phase", "land", "surface_temperature", "surface_pressure", "tpw", "ctp", "time")
_GROUND_SLACK_HPA = 20  # a given top this little below the ground lies on it
_BELOW_ANY_GROUND_HPA = 1100


@dataclass(frozen=True)
class Surroundings:
    gas: Gas
    air: Atmosphere
    defaults: Defaults
    profile_levels: int  # of the user's temperature profile; 0 without one
    humidity_levels: np.ndarray | None  # hPa; the same as the temperature profile's, if there is one

    def prepare(self, pixels: Pixels) -> Columns:
        """Screen the pixels and fill in their defaults, in place. Return the column of air over each.

        An impossible value becomes NaN. The pixels gain `impossible_any` and `impossible_ctp`, which say where
        there was one, and `root_tpw`, their place on the gas table's axis of water vapour.
        """
        impossible = screen(pixels)
        self.defaults.fill(pixels)
        impossible["gases"] = gases.screen_gases(pixels, self.humidity_levels, self.gas)

        if "ctp" in pixels:
            buried = pixels["ctp"] > pixels["surface_pressure"] + _GROUND_SLACK_HPA
            pixels["ctp"][buried] = np.nan
            impossible["ctp"] = buried | impossible.get("ctp", False)

        pixels["root_tpw"] = self.gas.root_tpw(pixels["tpw"], pixels["surface_pressure"])
        impossible["root_tpw"] = np.isnan(pixels["root_tpw"]) & np.isfinite(pixels["tpw"] + pixels["surface_pressure"])

        pixels["impossible_any"] = np.any(list(impossible.values()), axis=0)
        pixels["impossible_ctp"] = np.broadcast_to(impossible.get("ctp", False), pixels["sza"].shape)

        profile = [pixels[f"profile_{level}"] for level in range(self.profile_levels)]
        return Columns(
            self.air,
            pixels["vza"],
            pixels["root_tpw"],
            pixels["surface_pressure"],
            pixels["surface_temperature"],
            np.column_stack(profile) if profile else None,
            self._pixel_gases(pixels),
        )

    def _pixel_gases(self, pixels: Pixels) -> PixelGases | None:
        if self.humidity_levels is None:
            return PixelGases(pixels["ozone"], None) if "ozone" in pixels else None
        humidity = np.array([pixels[f"humidity_{level}"] for level in range(self.humidity_levels.size)])
        return PixelGases(pixels.get("ozone"), humidity.T)


def is_image(scene: xr.Dataset, bands: Bands) -> bool:
    """As against a table of pixels."""
    first_band = [*bands.infrared, *bands.solar, "sza"][0]
    return scene[first_band].ndim > 1


def read_fields(
    scene: xr.Dataset, lut: Release, bands: Bands, extra: Iterable[str] = ()
) -> tuple[conform.Fields, Surroundings]:
    """The scene's angles, bands, ancillary fields and `extra` variables, and what fills in for the absent ones."""
    is_map = is_image(scene, bands) and {"lat", "lon"} <= set(scene.variables)
    needs_azimuth = bool(bands.solar) and lut.table(f"cloud_{lut.phases[0]}").sizes["raa"] > 1

    names = ["sza", "vza", *conform.azimuth_names(scene, needs_azimuth)]
    names += [*bands.infrared, *_ANCILLARY, "clear_ir108", "clear_wv67"]
    for band in bands.solar:
        names += [band, f"albedo_{band}", f"clear_{band}"]
    names += extra
    if is_map:
        names += ["lat", "lon"]
    fields = conform.fields(scene, names)

    gas = Gas(lut)
    levels, profile = _temperature_profile(scene, gas.pressure[-1])
    humidity_levels, gas_fields, gas_words = _gases(scene, lut, gas, fields)
    if humidity_levels is not None and fields.pop("tpw", None) is not None:
        gas_words["tpw"] = "not used, since the humidity profile gives the water vapour"

    defaults = Defaults(list(fields), bands.solar, gas, is_map, levels)
    if humidity_levels is not None:
        del defaults.words["tpw"]
    defaults.words |= gas_words
    user_levels = humidity_levels if levels is None else levels
    air = Atmosphere(lut, gas, user_levels, has_temperature=bool(profile), has_gases=bool(gas_fields))
    return fields | profile | gas_fields, Surroundings(gas, air, defaults, len(profile), humidity_levels)


def _gases(
    scene: xr.Dataset, lut: Release, gas: Gas, others: conform.Fields
) -> tuple[np.ndarray | None, conform.Fields, dict[str, str]]:
    """The humidity's pressures, the fields of the gases that can serve, and why any other is not used."""
    levels, fields, words = None, conform.Fields(), {}
    pixel_dims = {dim for field in others.values() for dim in field.dims}
    for name in gases.NAMES:
        if (given := gases.find(scene, name)) is None:
            continue
        try:
            if not gas.terms:
                raise InputError(f"release {lut.label} has no terms for it. Build it again, with an atmosphere")
            if extra := set(given.dims) - pixel_dims - ({"pressure_level"} if name != "ozone" else set()):
                raise InputError(f"the pixels lack its dimension '{extra.pop()}'")
            if name == "ozone":
                fields[name] = gases.numbers(given, name).variable.to_base_variable()
            else:
                pressures = _levels(scene, given, "humidity", gas.pressure[-1])
                fields |= gases.level_fields(gases.numbers(given, name), "humidity", pressures.size)
                levels = pressures
        except InputError as reason:
            words[name] = f"the release's. The one given is not used: {str(reason).rstrip('.')}"
    return levels, fields, words


def _temperature_profile(scene: xr.Dataset, release_ground: float) -> tuple[np.ndarray | None, conform.Fields]:
    """The pressures of the user's temperature profile, top first, and one field for each level."""
    if "temperature_profile" not in scene.variables:
        return None, {}
    profile = scene["temperature_profile"]
    levels = _levels(scene, profile, "temperature", release_ground)
    conform.fields(scene, ["temperature_profile"])
    if profile.ndim == 1 and not ((profile > 120) & (profile < 400)).all():
        raise InputError("the temperature profile has missing or impossible values. Give kelvin at every level.")
    return levels, gases.level_fields(profile, "profile", levels.size)


def _levels(scene: xr.Dataset, profile: xr.DataArray, what: str, release_ground: float) -> np.ndarray:
    """A profile's pressures, top first, with one more below any ground. The profile is later continued to it."""
    if "pressure_level" not in profile.indexes or profile["pressure_level"].dtype.kind not in "fiu":
        raise InputError(f"'{what}_profile' needs a dimension and coordinate 'pressure_level', in hPa.")
    levels = np.sort(profile["pressure_level"].values.astype(float))
    if levels.size < 3 or not (np.diff(levels) > 0).all() or not 500 <= levels[-1] <= 1100 or not 0 < levels[0] <= 300:
        raise InputError(
            f"a {what} profile needs three or more distinct levels in hPa, from the ground to 300 or less."
        )
    ground = scene["surface_pressure"] if "surface_pressure" in scene.variables else xr.DataArray(release_ground)
    if ground.ndim == 0 and ground > levels[-1] + PROFILE_GAP_HPA:
        raise InputError(
            f"the {what} profile ends at {levels[-1]:g} hPa, and the ground is at {float(ground):g}. "
            f"Extend it to within {PROFILE_GAP_HPA} hPa of the ground, or give the surface pressure."
        )
    return levels if levels[-1] == _BELOW_ANY_GROUND_HPA else np.append(levels, _BELOW_ANY_GROUND_HPA)
