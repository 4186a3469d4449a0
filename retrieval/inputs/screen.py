"""The first look at a piece of a scene."""

import numpy as np

from retrieval.geometry import fold_azimuth, relative_azimuth
from retrieval.inputs.blocks import Pixels
from retrieval.inputs.variables import VARIABLES


def screen(pixels: Pixels) -> dict[str, np.ndarray]:
    """Turn impossible values into NaN, and return where each variable had them. Also settles `raa`."""
    impossible = {}
    for name, values in pixels.items():
        kind = VARIABLES.get("temperature_profile" if name.startswith("profile_") else name)
        if kind and (wrong := (values < kind.low) | (values > kind.high)).any():
            values[wrong], impossible[name] = np.nan, wrong
    if "raa" in pixels:
        pixels["raa"] = fold_azimuth(pixels["raa"])
    elif "saa" in pixels:
        pixels["raa"] = relative_azimuth(pixels["saa"], pixels["vaa"])
    else:
        pixels["raa"] = np.full(pixels["sza"].shape, np.nan)
    return impossible
