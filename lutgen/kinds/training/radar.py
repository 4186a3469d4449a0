"""The reflectivity-temperature diagram, from bins that both the radar and the lidar see (Section 4.3.1.1)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from lutgen.planning.variables import dataset
from retrieval.errors import InputError
from retrieval.flags import flag_attrs
from retrieval.hydrometeors.kinds import Kind
from retrieval.hydrometeors.lidar import lidar_kinds
from retrieval.hydrometeors.profiles import Profiles
from retrieval.hydrometeors.radar import CELSIUS, DBZ, bin_of
from retrieval.hydrometeors.settings import LidarLimits

TRAINED = (Kind.WATER, Kind.ICE_3D, Kind.PLATE_2D)
DRIZZLE_DBZ, ALWAYS_RAIN_CELSIUS = -11.75, 20


def statistics(curtains: Iterable[xr.Dataset], limits: LidarLimits) -> dict[str, Any]:
    counts = np.zeros((len(TRAINED), DBZ.size, CELSIUS.size), int)
    for curtain in curtains:
        profiles = Profiles.of(curtain)
        kinds = lidar_kinds(profiles, limits)
        for index, kind in enumerate(TRAINED):
            both = (kinds == kind) & np.isfinite(profiles.reflectivity + profiles.celsius)
            np.add.at(counts[index], bin_of(profiles.reflectivity[both], profiles.celsius[both]), 1)
    return {
        "lidar_limits": limits.model_dump(),
        "bins": np.argwhere(counts).tolist(),
        "counts": counts[counts > 0].tolist(),
    }


def notes(statistics: dict[str, Any], rarest: float) -> list[str]:
    total = sum(statistics["counts"])
    remarks = ["the lidar boundaries behind this diagram are provisional."]
    if total * rarest < 1:
        remarks.append(
            f"only {total:,} bins were typed, so a part of the diagram may be precipitation for want of data."
        )
    return remarks


def diagram(statistics: dict[str, Any], rarest: float) -> xr.Dataset:
    if not statistics["counts"]:
        raise InputError("no bin is seen by the radar and typed by the lidar, so there is nothing to learn from.")
    share = np.zeros((len(TRAINED), DBZ.size, CELSIUS.size))
    share[tuple(np.array(statistics["bins"]).T)] = np.array(statistics["counts"]) / sum(statistics["counts"])
    cloud = np.array(TRAINED)[share.argmax(axis=0)]  # the lidar's commonest type in each bin
    seen = share.max(axis=0) > rarest
    if not seen.any():
        raise InputError("rarest: no bin holds so large a share. Lower it.")
    nearest_seen = ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True)
    nearest = cloud[tuple(nearest_seen)]
    kind = np.where((cloud == Kind.WATER) & (DBZ[:, None] >= DRIZZLE_DBZ), Kind.DRIZZLE, cloud)
    kind = np.where(seen & (CELSIUS < ALWAYS_RAIN_CELSIUS), kind, Kind.PRECIPITATION)
    dims = ("reflectivity", "celsius")
    variables = {
        "kind": (dims, kind.astype(np.int8), flag_attrs(Kind, "the radar's first guess")),
        "nearest_cloud": (dims, nearest.astype(np.int8), flag_attrs(Kind, "the nearest kind of cloud in the diagram")),
        "occurrence": (("lidar_kind", *dims), share),
    }
    coords = {"reflectivity": DBZ, "celsius": CELSIUS, "lidar_kind": [kind.name.lower() for kind in TRAINED]}
    return dataset(
        "Radar reflectivity-temperature diagram", variables, coords, lidar_limits=str(statistics["lidar_limits"])
    )
