"""The air and the ground around a cloud: what the scene gives of them, and the defaults for the rest.

Every method starts here. `read_fields` runs once for a scene, and `Surroundings.prepare` on each piece of it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from retrieval.clouds.bands import Bands
from retrieval.clouds.forward.column import Atmosphere, Columns
from retrieval.errors import InputError
from retrieval.inputs import conform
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

    def prepare(self, pixels: Pixels) -> Columns:
        """Screen the pixels and fill in their defaults, in place. Return the column of air over each.

        An impossible value becomes NaN. The pixels gain `impossible_any` and `impossible_ctp`, which say where
        there was one, and `root_tpw`, their place on the gas table's axis of water vapour.
        """
        impossible = screen(pixels)
        self.defaults.fill(pixels)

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
        )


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
    defaults = Defaults(list(fields), bands.solar, gas, is_map, levels)
    return fields | profile, Surroundings(gas, Atmosphere(lut, gas, levels), defaults, len(profile))


def _temperature_profile(scene: xr.Dataset, release_ground: float) -> tuple[np.ndarray | None, conform.Fields]:
    """The pressures of the user's temperature profile, top first, and one field for each level."""
    if "temperature_profile" not in scene.variables:
        return None, {}
    profile = scene["temperature_profile"]
    if "pressure_level" not in profile.indexes:
        raise InputError("'temperature_profile' needs a dimension and coordinate 'pressure_level', in hPa.")
    conform.fields(scene, ["temperature_profile"])
    profile = profile.sortby("pressure_level")
    levels = profile["pressure_level"].values.astype(float)
    if levels.size < 3 or not (np.diff(levels) > 0).all() or not 500 <= levels[-1] <= 1100 or not 0 < levels[0] <= 300:
        raise InputError(
            "a temperature profile needs three or more distinct levels in hPa, from the ground to 300 or less."
        )
    if profile.ndim == 1 and not ((profile > 120) & (profile < 400)).all():
        raise InputError("the temperature profile has missing or impossible values. Give kelvin at every level.")
    ground = scene["surface_pressure"] if "surface_pressure" in scene.variables else xr.DataArray(release_ground)
    if ground.ndim == 0 and ground > levels[-1] + PROFILE_GAP_HPA:
        raise InputError(
            f"the temperature profile ends at {levels[-1]:g} hPa, and the ground is at {float(ground):g}. "
            f"Extend it to within {PROFILE_GAP_HPA} hPa of the ground, or give the surface pressure."
        )
    fields = {f"profile_{level}": profile.variable.isel(pressure_level=level) for level in range(levels.size)}
    if levels[-1] < _BELOW_ANY_GROUND_HPA:  # one more level, which `Defaults` fills
        fields[f"profile_{levels.size}"] = xr.Variable((), np.nan)
        levels = np.append(levels, _BELOW_ANY_GROUND_HPA)
    return levels, fields
