"""Table 4.1 of Kikuchi (2018): the radar's and the lidar's types combined."""

import numpy as np

from retrieval.hydrometeors.kinds import Hydrometeor as H

_WITH_LIDAR_WATER = {
    H.LIQUID_DRIZZLE: H.WATER_AND_LIQUID_DRIZZLE,
    H.RAIN: H.WATER_AND_RAIN,
    **dict.fromkeys((H.ICE_3D, H.PLATE_2D, H.MIXED_PHASE_DRIZZLE, H.SNOW), H.MIXED_PHASE_CLOUD),
}


def _combined(radar: H, lidar: H) -> H:
    if lidar in (H.WARM_WATER, H.SUPERCOOLED_WATER):
        return _WITH_LIDAR_WATER.get(radar, lidar)
    return radar if lidar in (H.CLEAR, H.UNKNOWN) and radar != H.CLEAR else lidar


TABLE = np.array([[_combined(radar, lidar) for lidar in H] for radar in H], np.int8)
