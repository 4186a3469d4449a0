"""One small reader for each kind of response file. All return `Curve`s, as the file has them."""

from typing import NamedTuple

import numpy as np


class Curve(NamedTuple):
    label: str  # the band's name within its file, if the file holds several
    detectors: list[np.ndarray]  # each [point, (spectral position, response)]
    units: tuple[str, ...]  # those that the file's own words leave possible
    label_in_header: str = ""  # the band's name, if the file holds one band and names it
