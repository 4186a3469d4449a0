"""The processor time of the joint method against that of `oe`, side by side, without weather and with it.

python benchmarks/joint_rate.py RELEASE FILES…: an `abi` release, and one scan's level-1 files, such as GOES-17's.
"""

import sys
import time

from common import one_thread

one_thread()
import numpy as np  # noqa: E402

import retrieval  # noqa: E402
from retrieval.release.gas import Gas  # noqa: E402

LEVELS_HPA = np.array([10, 30, 50, 70, 100, 150, 200, 250, 300, 400, 500, 600, 700, 775, 850, 925, 1000.0])


def with_weather(scene, lut):
    """The release's own atmosphere, given at every pixel as a weather model's would be."""
    gas, dims = Gas(lut), scene["sza"].dims
    profiles = {
        "temperature_profile": np.interp(LEVELS_HPA, gas.pressure, gas.temperature),
        "humidity_profile": gas.humidity_at(LEVELS_HPA),
    }
    everywhere = np.ones(scene["sza"].shape, np.float32)
    fields = {
        name: (("pressure_level", *dims), np.multiply.outer(values.astype(np.float32), everywhere))
        for name, values in profiles.items()
    }
    return scene.assign(fields | {"ozone": (dims, 300 * everywhere)}).assign_coords(pressure_level=LEVELS_HPA)


def microseconds(scene, lut, method):
    """For each pixel, on one core."""
    retrieval.retrieve_clouds(scene.isel({scene["sza"].dims[0]: [0]}), lut, method=method)  # compile, and load
    start = time.process_time()
    retrieval.retrieve_clouds(scene, lut, method=method, cores=1)
    return 1e6 * (time.process_time() - start) / scene["sza"].size


release = retrieval.open_release(sys.argv[1])
plain = retrieval.read_scene(sys.argv[2:], release).load()
five_bands = plain.drop_vars(set(release.responses) - {"vis08", "swir37", "wv67", "ir108", "ir120"}, errors="ignore")
for bands, image in {"all bands": plain, "five bands": five_bands}.items():
    for weather, given in {"no weather": image, "weather": with_weather(image, release)}.items():
        oe, joint = (microseconds(given, release, method) for method in ("oe", "joint"))
        print(f"{bands}, {weather}: oe {oe:.1f} µs a pixel, joint {joint:.1f}; ratio {joint / oe:.1f}", flush=True)
