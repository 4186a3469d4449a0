"""The lidar's type, from depolarisation and attenuation (Kikuchi 2018, Section 3.2)."""

import numpy as np

from retrieval.hydrometeors.kinds import Kind, continuity
from retrieval.hydrometeors.profiles import Profiles
from retrieval.hydrometeors.settings import LidarLimits


def first_guess(depolarisation: np.ndarray, x: np.ndarray, limits: LidarLimits) -> np.ndarray:
    """The first rule that holds decides. `depolarisation` is δ (%) and `x` the attenuation: see `Profiles`."""
    small = x <= limits.small_x
    rules = {
        Kind.UNKNOWN_2: np.isnan(depolarisation + x),
        Kind.PLATE_2D: depolarisation < limits.plate_below,
        Kind.ICE_3D: depolarisation > limits.mixture_below + np.where(small, 0, limits.curve_factor * x**2),
        Kind.ICE_MIXTURE: small,
        Kind.WATER: x > limits.water_x,
    }
    return np.select(list(rules.values()), list(rules), Kind.UNKNOWN_1)


def lidar_kinds(profiles: Profiles, limits: LidarLimits) -> np.ndarray:
    kinds = first_guess(profiles.depolarisation, profiles.attenuation, limits)
    return continuity(np.where(profiles.lidar_cloud, kinds, Kind.CLEAR))
