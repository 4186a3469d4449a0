"""`retrieve_clouds`: decide what a scene and a release allow, then run the chain over it."""

import json

import numpy as np
import xarray as xr

from retrieval.clouds.forward.column import Atmosphere
from retrieval.clouds.optical.inverter import AIR_FIELDS, METHODS, Errors, Inverter
from retrieval.clouds.pixels import Chain
from retrieval.clouds.product import VARIABLES, VOTES
from retrieval.clouds.thresholds import RELEASE_FILE, Thresholds, read_thresholds
from retrieval.errors import InputError, suggest
from retrieval.flags import Phase
from retrieval.inputs import conform
from retrieval.inputs.blocks import map_pixels
from retrieval.inputs.defaults import PROFILE_GAP_HPA, Defaults
from retrieval.inputs.table import standard_names
from retrieval.products.join import make_product
from retrieval.release.gas import Gas
from retrieval.release.locate import Location
from retrieval.release.reader import Release, open_release
from retrieval.roles import ABSORBING, REFLECTIVE

PHASE_METHODS = ("coms", "coms-base", "modis-c6")
VISIBLE = ("vis06", "vis08")
_ANCILLARY = ("cloud_mask", "phase", "land", "surface_temperature", "surface_pressure", "tpw", "ctp", "time")


def retrieve_clouds(
    scene: xr.Dataset,
    lut: Release | Location,
    *,
    method: str = "oe",
    phase: str = "coms",
    visible: str | None = None,
    absorbing: str | None = None,
    thresholds: Location | None = None,
    noise: float = 0.02,
    albedo_uncertainty: float = 0.02,
    cores: int | None = None,
) -> xr.Dataset:
    """Return the scene with the cloud product added. A scene backed by dask gives a lazy product.

    `visible` and `absorbing` choose the two bands; by default they are the first of vis06, vis08 and of swir37,
    swir22, swir16 that both scene and release have. `noise` is the relative uncertainty of each measurement, and
    `albedo_uncertainty` the absolute one of each albedo. `thresholds` names a thresholds.yaml.
    """
    lut = lut if isinstance(lut, Release) else open_release(lut)
    _require_options(lut, method, phase, noise, albedo_uncertainty)
    scene, limits = standard_names(scene), _thresholds(lut, thresholds)
    conform.require(scene, ("sza", "vza"), "the retrieval")
    bands = _choose_bands(scene, lut, visible, absorbing)
    infrared = [role for role in ("wv67", "ir108", "ir120") if role in scene.variables]
    voting = phase == "modis-c6"
    infrared += ["ir87"] * ("ir87" in scene.variables and (voting or limits.coms.ice_ir87 is not None))
    solar = [*(bands or ())]
    if voting and bands:
        if len(lut.phases) < 2:
            raise InputError(f"the vote needs a water and an ice table, and release {lut.label} has only one.")
        solar += [role for role in ABSORBING if role in scene.variables and role in lut.bands and role not in solar]
    if "phase" not in scene.variables or voting:
        conform.require(scene, ["ir108"], "without a 'phase', the phase tree")
    if "swir37" in solar and method != "atbd-base":
        conform.require(scene, ["ir108"], "taking the emission out of swir37")
        if "ir108" not in lut.responses:
            raise InputError(f"release {lut.label} has no ir108, which taking the emission out of swir37 needs.")
    conform.require_fitting_bands(scene, lut, [*solar, *infrared])

    is_image = scene[(*infrared, *(bands or ()), "sza")[0]].ndim > 1
    is_map = is_image and {"lat", "lon"} <= set(scene.variables)
    has_window = "ir108" in infrared and "ir108" in lut.responses
    can_mask = has_window or {"ir108", "clear_ir108"} <= set(scene.variables)
    computes_mask = "cloud_mask" not in scene.variables and can_mask and (is_image or "clear_ir108" in scene.variables)
    many_azimuths = bool(bands) and lut.table(f"cloud_{lut.phases[0]}").sizes["raa"] > 1
    names = [
        "sza",
        "vza",
        *conform.azimuth_names(scene, many_azimuths),
        *infrared,
        *_ANCILLARY,
        "clear_ir108",
        "clear_wv67",
    ]
    names += [f"{prefix}{band}" for band in solar for prefix in ("", "albedo_", "clear_")]
    names += ["cirrus14", "nir12", "swir16", "swir22", "heterogeneity"] * voting
    fields = conform.fields(scene, names + (["lat", "lon"] if is_map else []))

    gas, errors = Gas(lut), Errors(noise, albedo_uncertainty)
    levels, profile = _profile(scene, gas.pressure[-1])
    known = (AIR_FIELDS & set(fields)) - (set() if has_window else {"ir108"})
    defaults = Defaults(list(fields), solar, gas, is_map, levels)
    inverters = {
        band: {
            Phase[name.upper()]: Inverter(lut, gas, name, (solar[0], band), method, errors, known)
            for name in lut.phases
        }
        for band in solar[1:]
    }
    variables = VARIABLES | (VOTES if voting else {})
    chain = Chain(
        gas, Atmosphere(lut, gas, levels), defaults, limits, phase, bands, inverters, computes_mask, len(profile)
    )
    results = map_pixels(chain, fields | profile, {name: kind for name, (kind, _) in variables.items()}, cores)
    attrs = {
        "title": "Cloud properties",
        "method": method,
        "phase_method": phase,
        "bands": " ".join(bands or ()) or "none",
        "noise": noise,
        "albedo_uncertainty": albedo_uncertainty,
        "thresholds": limits.model_dump_json(),
        "defaults": json.dumps(defaults.words | _stand_ins(fields, lut, computes_mask, phase), ensure_ascii=False),
    }
    return make_product(scene, results, VARIABLES | VOTES, lut, attrs, replaces=("cloud_mask", "phase", "ctp"))


def _thresholds(lut: Release, path: Location | None) -> Thresholds:
    """The user's, else those of the release's recipe, else the published ones."""
    if path is None and RELEASE_FILE not in lut.manifest["files"]:
        return Thresholds()
    return read_thresholds(lut.folder / RELEASE_FILE if path is None else path)


def _require_options(lut: Release, method: str, phase: str, noise: float, albedo_uncertainty: float) -> None:
    if not lut.phases:
        raise InputError(f"release {lut.label} holds {lut.manifest['kind']} tables, not cloud tables.")
    for what, word, choices in (("method", method, METHODS), ("phase method", phase, PHASE_METHODS)):
        if word not in choices:
            raise InputError(f"there is no {what} '{word}'. {suggest(word, choices)}")
    if not (0 <= noise < 1 and 0 <= albedo_uncertainty < 1):
        raise InputError("noise and albedo_uncertainty are fractions, from 0 to below 1.")


def _choose_bands(
    scene: xr.Dataset, lut: Release, visible: str | None, absorbing: str | None
) -> tuple[str, str] | None:
    """None for a scene with no reflectance at all, such as one at night, which still gets phase and top."""
    if not (visible or absorbing) and not any(role in scene.variables for role in REFLECTIVE):
        return None
    chosen = []
    for wanted, roles in ((visible, VISIBLE), (absorbing, ABSORBING)):
        if wanted and wanted not in roles:
            raise InputError(f"'{wanted}' cannot serve here. {suggest(wanted, roles)}")
        candidates = [wanted] if wanted else list(roles)
        shared = [role for role in candidates if role in scene.variables and role in lut.bands]
        if not shared:
            has = ", ".join(role for role in (*VISIBLE, *ABSORBING) if role in scene.variables) or "none of them"
            raise InputError(
                f"the retrieval needs {' or '.join(candidates)} in both the input and the release. "
                f"The input has {has}; release {lut.label} has cubes for {', '.join(lut.bands)}."
            )
        chosen.append(shared[0])
    return chosen[0], chosen[1]


def _profile(scene: xr.Dataset, release_ground: float) -> tuple[np.ndarray | None, conform.Fields]:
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
    fields = {f"profile_{k}": profile.variable.isel(pressure_level=k) for k in range(levels.size)}
    if levels[-1] < 1100:  # a level below any ground, which `Defaults` fills
        levels, fields = np.append(levels, 1100), fields | {f"profile_{levels.size}": xr.Variable((), np.nan)}
    return levels, fields


def _stand_ins(fields: conform.Fields, lut: Release, computes_mask: bool, phase: str) -> dict[str, str]:
    words = {}
    if computes_mask and "clear_ir108" not in fields:
        words["cloud_mask"] = "the ISCCP tests, against a clear sky modelled from surface temperature and albedo"
    elif not computes_mask and "cloud_mask" not in fields:
        words["cloud_mask"] = "every pixel is taken as cloudy"
    if "ir108" in fields:
        tree = ("ir120",) if phase == "coms-base" else ("ir120", "wv67")
        words |= {role: "absent, so the phase tree skips its tests" for role in tree if role not in fields}
    if "ir108" not in fields or "ir108" not in lut.responses:
        words["ctp"] = "no ir108, so where none is given the cloud stays at the table's height"
    return words
