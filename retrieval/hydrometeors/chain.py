"""`retrieve_hydrometeors`, with the occurrence statistics and the error analysis."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.flags import flag_attrs
from retrieval.hydrometeors.kinds import Hydrometeor, by_temperature
from retrieval.hydrometeors.lidar import lidar_kinds
from retrieval.hydrometeors.profiles import DIMS, Profiles, humidity_over_ice
from retrieval.hydrometeors.radar import radar_types
from retrieval.hydrometeors.settings import HydrometeorSettings, read_settings
from retrieval.hydrometeors.synergy import TABLE
from retrieval.products.join import classes, make_product, quantity
from retrieval.release.locate import Location
from retrieval.release.reader import Release, open_release

PROVISIONAL = "The lidar's type boundaries are provisional: the thesis gives them only as a figure."
VARIABLES = {
    "lidar_type": classes(flag_attrs(Hydrometeor, "type from the lidar alone")),
    "radar_type": classes(flag_attrs(Hydrometeor, "type from the radar alone")),
    "hydrometeor_type": classes(flag_attrs(Hydrometeor, "type from radar and lidar together")),
    "rh_ice": quantity("percent", "relative humidity over ice, below 0 degC"),
    "occurrence": quantity("1", "share of the profiles that have each type, by height"),
}


def _classify(profiles: Profiles, diagram: xr.Dataset, settings: HydrometeorSettings) -> tuple[np.ndarray, ...]:
    lidar = by_temperature(lidar_kinds(profiles, settings.lidar), profiles.celsius)
    radar = radar_types(profiles, diagram, settings.precipitation)
    return lidar, radar, TABLE[radar, lidar]


def _errors(p: Profiles, diagram: xr.Dataset, settings: HydrometeorSettings, truth: np.ndarray) -> dict[str, Any]:
    """The percentage of typed bins that change when one input is moved by its error (Section 4.3.2.2)."""
    found: dict[str, Any] = {}
    for sign in (1, -1):
        moved: dict[str, Any] = {
            "reflectivity": p.reflectivity + sign,
            "celsius": p.celsius + 1.09 * sign,
            "depolarisation": p.depolarisation * (1 + 0.1 * sign),
            "attenuation": p.attenuation + np.log10(1 + 0.02 * sign),
        }
        for name, values in moved.items():
            changed = _classify(replace(p, **{name: values}), diagram, settings)[2] != truth
            found.setdefault(name.replace("celsius", "temperature"), []).append(
                100 * int(changed.sum()) / max(int((truth > 0).sum()), 1)
            )
    return found | {"total": float(np.sqrt(np.square(list(found.values())).mean(axis=1).sum()))}


def retrieve_hydrometeors(
    profiles: xr.Dataset, lut: Release | Location, *, settings: Location | None = None, error_analysis: bool = False
) -> xr.Dataset:
    """Return the profiles, from the ground up, with their types added. `lut` holds a trained radar diagram."""
    lut = lut if isinstance(lut, Release) else open_release(lut)
    if not lut.has("radar_diagram"):
        raise InputError(f"release {lut.label} has no radar diagram. Learn one with `lutgen train radar`.")
    arrays, limits, diagram = Profiles.of(profiles), read_settings(settings), lut.table("radar_diagram")
    profiles, types = profiles.sortby("height"), _classify(arrays, diagram, limits)
    results = {name: xr.Variable(DIMS, values) for name, values in zip(VARIABLES, types, strict=False)}
    if {"pressure", "specific_humidity"} <= set(profiles.variables):
        results["rh_ice"] = xr.Variable(DIMS, humidity_over_ice(profiles).astype(np.float32))
    results["occurrence"] = xr.Variable(
        ("type", "height"), np.array([(types[2] == kind).mean(axis=0) for kind in Hydrometeor], np.float32)
    )
    defaults = {name: "0" for name in ("surface_height", "gas_attenuation") if name not in profiles.variables}
    defaults |= {"pia": f"0 in {unknown:,} profiles"} if (unknown := int(np.isnan(arrays.pia).sum())) else {}
    attrs = {
        "title": "Hydrometeor types",
        "comment": PROVISIONAL,
        "settings": limits.model_dump_json(),
        "defaults": json.dumps(defaults),
    }
    attrs |= (
        {"error_analysis_percent": json.dumps(_errors(arrays, diagram, limits, types[2]))} if error_analysis else {}
    )
    return make_product(
        profiles.assign_coords(type=[kind.name.lower() for kind in Hydrometeor]), results, VARIABLES, lut, attrs
    )
