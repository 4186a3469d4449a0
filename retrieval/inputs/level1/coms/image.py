"""The segments of one COMS MI scan, joined into a calibrated image for each band."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import dask
import dask.array as da
import numpy as np

from retrieval.errors import InputError
from retrieval.inputs.level1.coms.segment import FULL_DISK_DEGREES, FULL_DISK_PIXELS, Segment

# The Earth and the orbit of the CGMS normalised geostationary projection, in metres
EQUATORIAL_RADIUS, POLAR_RADIUS, HEIGHT = 6_378_169.0, 6_356_583.8, 35_785_831.0
FULL_DISK_SECONDS = 27 * 60


@dataclass(frozen=True)
class Image:
    """One band of one scan. Any of its segments may be missing."""

    segments: Sequence[Segment]  # from north to south
    lines: int

    def values(self) -> da.Array:
        """Kelvins, or albedo in percent. NaN in space, in missing segments and beyond the calibration table."""
        return self._joined(_calibrated, np.float32(np.nan))

    def saturated(self) -> da.Array:
        return self._joined(_saturated, np.False_)

    def _joined(self, read: Callable[[Segment], np.ndarray], missing: np.generic) -> da.Array:
        columns = self.segments[0].columns
        strips, line = [], 0
        for segment in self.segments:
            if segment.first_line > line:
                strips.append(da.full((segment.first_line - line, columns), missing, chunks=1024))
            strips.append(da.from_delayed(dask.delayed(read)(segment), (segment.lines, columns), missing.dtype))
            line = segment.first_line + segment.lines
        if self.lines > line:
            strips.append(da.full((self.lines - line, columns), missing, chunks=1024))
        return da.concatenate(strips)

    def edges(self) -> np.ndarray:
        """The scan angles (degrees) of the image's west, south, east and north edges."""
        navigation, columns = self.segments[0].navigation, self.segments[0].columns
        west, east = (np.array([-0.5, columns - 0.5]) - navigation.column_offset) / navigation.columns_per_degree
        north, south = (navigation.line_offset - np.array([-0.5, self.lines - 0.5])) / navigation.lines_per_degree
        return np.array([west, south, east, north])

    def area(self) -> Any:
        from pyresample.geometry import AreaDefinition  # it comes with the satpy extra

        first = self.segments[0]
        projection = {
            "proj": "geos",
            "lon_0": first.navigation.longitude,
            "h": HEIGHT,
            "a": EQUATORIAL_RADIUS,
            "b": POLAR_RADIUS,
            "units": "m",
        }
        extent = tuple(np.radians(self.edges()) * HEIGHT)
        return AreaDefinition("coms_mi", "COMS MI", "geos", projection, first.columns, self.lines, extent)

    def duration(self) -> dt.timedelta:
        """The files give only the start. A full disk takes 27 minutes, and a sector less in proportion to its area."""
        west, south, east, north = self.edges()
        return dt.timedelta(seconds=FULL_DISK_SECONDS * (east - west) * (north - south) / FULL_DISK_DEGREES**2)

    def line_times(self) -> np.ndarray:
        """The imager scans from north to south at an even pace."""
        fraction = (np.arange(self.lines) + 0.5) / self.lines
        return np.datetime64(self.segments[0].start_time, "ns") + fraction * np.timedelta64(self.duration(), "ns")


def _calibrated(segment: Segment) -> np.ndarray:
    table = np.append(segment.table, np.float32(np.nan))
    return table[np.minimum(segment.counts(), np.uint16(len(segment.table)))]


def _saturated(segment: Segment) -> np.ndarray:
    """Counts beyond the end of the table: too bright in the visible, too cold in the infrared."""
    return segment.counts() > np.flatnonzero(np.isfinite(segment.table))[-1]


def join_segments(segments: Sequence[Segment]) -> dict[str, Image]:
    """The image of each band. All cover the same ground, though HRIT's visible band has finer pixels."""
    bands: dict[str, list[Segment]] = {}
    for segment in sorted(segments, key=lambda segment: segment.number):
        if abs(segment.start_time - segments[0].start_time) > dt.timedelta(minutes=1):
            raise InputError(f"{segment.path} and {segments[0].path} were not observed at the same time.")
        bands.setdefault(segment.band, []).append(segment)
    for strips in bands.values():
        for upper, lower in pairwise(strips):
            _check_neighbours(upper, lower)

    coarsest = min(segments, key=lambda segment: segment.columns)
    fineness = {band: strips[0].columns // coarsest.columns for band, strips in bands.items()}
    southmost = max((strips[-1] for strips in bands.values()), key=lambda segment: segment.number)
    lines = _whole_lines(southmost) // fineness[southmost.band]
    images = {band: Image(strips, lines * fineness[band]) for band, strips in bands.items()}
    for image in images.values():
        _check_same_ground(image, images[coarsest.band])
    return images


def _whole_lines(segment: Segment) -> int:
    """The lines of the whole image, taking the segments after this one to be as tall as it is."""
    lines = segment.first_line + segment.lines * (segment.total - segment.number + 1)
    if lines > FULL_DISK_PIXELS:
        raise InputError(f"{segment.path}: its header is damaged: no image has {lines} lines.")
    return lines


def _check_neighbours(upper: Segment, lower: Segment) -> None:
    if upper.number == lower.number:
        raise InputError(f"{upper.path} and {lower.path} are the same segment. Leave one out.")
    gap = lower.first_line - upper.first_line - upper.lines
    fits = gap == 0 if lower.number == upper.number + 1 else gap > 0
    if not fits or (upper.columns, upper.total, upper.navigation) != (lower.columns, lower.total, lower.navigation):
        raise InputError(f"{upper.path} and {lower.path} do not fit together as segments of one image.")


def _check_same_ground(image: Image, coarsest: Image) -> None:
    last, other = image.segments[-1], coarsest.segments[0]
    shift = np.abs(image.edges() - coarsest.edges()).max() * other.navigation.columns_per_degree  # in pixels
    if (
        shift > 1
        or last.columns % other.columns
        or last.first_line + last.lines > image.lines
        or image.lines > FULL_DISK_PIXELS
        or last.navigation.longitude != other.navigation.longitude
    ):
        raise InputError(f"{last.path} and {other.path} do not cover the same ground.")
