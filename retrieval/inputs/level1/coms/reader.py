"""The entry for COMS MI, and its bands in the form that satpy's readers give."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from retrieval.flags import Level1Flag
from retrieval.inputs.level1.coms.image import HEIGHT, Image, join_segments
from retrieval.inputs.level1.coms.segment import read_segment
from retrieval.inputs.level1.entry import Entry, OwnReader

WAVELENGTHS_UM = {
    "VIS": (0.55, 0.675, 0.80),
    "SWIR": (3.5, 3.75, 4.0),
    "WV": (6.5, 6.75, 7.0),
    "IR1": (10.3, 10.8, 11.3),
    "IR2": (11.5, 12.0, 12.5),
}


def _images(files: Sequence[Path]) -> dict[str, Image]:
    return join_segments([read_segment(path) for path in files])


def read_bands(files: Sequence[Path]) -> dict[str, xr.DataArray]:
    bands = {}
    for name, image in _images(files).items():
        first, present = image.segments[0], {segment.number for segment in image.segments}
        if missing := [str(number) for number in range(1, first.total + 1) if number not in present]:
            warnings.warn(
                f"band {name} lacks segments {', '.join(missing)} of {first.total}. Their lines have no values.",
                stacklevel=2,
            )
        attrs = {
            "name": name,
            "units": "%" if name == "VIS" else "K",
            "wavelength": WAVELENGTHS_UM[name],
            "area": image.area(),
            "start_time": first.start_time,
            "end_time": first.start_time + image.duration(),
            "platform_name": "COMS-1",
            "sensor": "mi",
            "orbital_parameters": {
                "satellite_nominal_longitude": first.navigation.longitude,
                "satellite_nominal_latitude": 0.0,
                "satellite_nominal_altitude": HEIGHT,
            },
        }
        bands[name] = xr.DataArray(image.values(), {"acq_time": ("y", image.line_times())}, ("y", "x"), attrs=attrs)
    return bands


def _flags(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    return _images(files)[band.attrs["name"]].saturated() * np.uint8(Level1Flag.SATURATED)


def _scan_key(path: Path) -> tuple[str, ...]:
    """The date, time, sector and broadcast, from a name such as IMG_FD_01_IR1_20120101_024020_02.hrit."""
    parts = path.stem.split("_")
    return (*parts[4:6], *parts[1:2], path.suffix.lower())


# The table gives one albedo for each count whatever the day, so it is taken to be for the sun at 1 AU.
ENTRY = Entry(
    reader="coms_mi_xrit",
    bands={"vis06": ("VIS",), "swir37": ("SWIR",), "wv67": ("WV",), "ir108": ("IR1",), "ir120": ("IR2",)},
    distance_applied=False,
    flags=_flags,
    scan_key=_scan_key,
    own_reader=OwnReader(tuple(f"IMG_*_*_{band}_*_*_*.[hl]rit" for band in WAVELENGTHS_UM), read_bands),
)
