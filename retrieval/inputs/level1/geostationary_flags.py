"""The quality flags of the geostationary imagers, each as a `Level1Flag` for every pixel of one band."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from retrieval.flags import Level1Flag

_CHUNK = 4096


def _codes(flagged: Any, saturated: Any) -> Any:
    """From two lazy masks."""
    codes = np.where(flagged, np.int8(Level1Flag.FLAGGED), np.int8(Level1Flag.GOOD))
    return np.where(saturated, np.int8(Level1Flag.SATURATED), codes)


def _stored(files: Sequence[Path], name_part: str, variable: str) -> Any:
    """A variable that satpy does not offer, as the band's netCDF file stores it. None if the file lacks it."""
    path = next(path for path in files if name_part in path.name)
    data = xr.open_dataset(path, decode_cf=False)
    return data[variable].chunk(_CHUNK).data if variable in data else None


def _beside(scan: Any, band: xr.DataArray, **keys: str) -> Any:
    """Another of satpy's arrays, on the band's grid. It is 0 in the segments that were not given.

    satpy would pad those with NaN, which an array of integers cannot hold.
    """
    import dask.array as da
    from satpy import DataQuery

    query = DataQuery(**({"name": band.attrs["name"], "resolution": band.attrs["resolution"]} | keys))
    scan.load([query], pad_data=False)
    given = scan[query]
    if given.shape == band.shape:
        return given.data

    whole, area = band.attrs["area"], given.attrs["area"]
    padded, row = da.zeros_like(band.data, dtype=given.dtype), 0
    for segment in getattr(area, "defs", [area]):
        top = round((whole.area_extent[3] - segment.area_extent[3]) / whole.pixel_size_y)
        padded[top : top + segment.height] = given.data[row : row + segment.height]
        row += segment.height
    return padded


def abi(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    """DQF: 1 conditionally usable, 2 out of range, 3 no value, 4 focal plane too warm."""
    quality = _stored(files, f"{band.attrs['name']}_", "DQF")
    if quality is None:
        return None
    return _codes(flagged=(quality >= 1) & (quality <= 4), saturated=quality == 2)


def ahi(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    """The solar bands have 11 bits. satpy itself blanks the count that stands for an error."""
    if band.attrs["calibration"] == "brightness_temperature":
        return None
    return _codes(flagged=False, saturated=_beside(scan, band, calibration="counts") == 2**11 - 1)


def ami(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    """The top two bits of a count: 1 conditionally usable, 2 outside the viewing area, 3 error.

    satpy blanks all three, or with its option `allow_conditional_pixels` the last two.
    """
    quality = _stored(files, f"_{band.attrs['name'].lower()}_", "image_pixel_values") >> 14
    return _codes(flagged=np.isnan(band.data) & ((quality == 1) | (quality == 3)), saturated=False)


def seviri(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    """Counts have 10 bits. In HRIT, satpy blanks the lines that are marked as bad, but leaves their counts."""
    counts = _beside(scan, band, calibration="counts")
    is_bad_line = (counts > 0).any(axis=1, keepdims=True) & np.isnan(band.data).all(axis=1, keepdims=True)
    return _codes(flagged=is_bad_line, saturated=counts == 2**10 - 1)


def fci(scan: Any, band: xr.DataArray, files: Sequence[Path]) -> Any:
    """Bits 0 to 3 of pixel_quality warn of missing data, radiometry, noise and geolocation; 4 and 7 of saturation.

    Bits 5 and 6 tell of a stray-light correction and of the extended range at 3.8 µm. Those values are kept.
    """
    bits = _beside(scan, band, name=f"{band.attrs['name']}_pixel_quality")
    return _codes(flagged=bits & 0b0000_1111 != 0, saturated=bits & 0b1001_0000 != 0)
