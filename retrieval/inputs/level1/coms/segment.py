"""One file of a COMS MI broadcast: a strip of one band's image, after a chain of header records.

The layout is that of the CGMS LRIT/HRIT specification. Each record begins with its type (one byte) and its length
(two bytes). Headers are big-endian, but HRIT's 16-bit counts are little-endian.
"""

import datetime as dt
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from retrieval.errors import InputError

PRIMARY, STRUCTURE, NAVIGATION, CALIBRATION, KEY = 0, 1, 2, 3, 7
SEGMENT, COMPENSATION, OBSERVATION_TIME = 128, 130, 131

FULL_DISK_PIXELS = 11_000  # along each side, in the visible band: no image is larger
FULL_DISK_DEGREES = 17.65  # of scan angle, along each side
UNITS = {"VIS": "ALBEDO(%)", "SWIR": "KELVIN", "WV": "KELVIN", "IR1": "KELVIN", "IR2": "KELVIN"}

_PRIMARY_BYTES = 16
_MOST_HEADER_BYTES = 1 << 20  # real headers take 20 kB
_MODIFIED_JULIAN_EPOCH = dt.datetime(1858, 11, 17)


@dataclass(frozen=True)
class Navigation:
    """Where the pixels look. Columns and lines count from 0, at the north-west corner of the whole image.

        degrees east  = (column - column_offset) / columns_per_degree
        degrees north = (line_offset - line) / lines_per_degree

    The angles are seen from the satellite, which stands over the equator at `longitude`.
    """

    longitude: float
    columns_per_degree: float
    lines_per_degree: float
    column_offset: float
    line_offset: float


@dataclass(frozen=True, eq=False)
class Segment:
    path: Path
    header_bytes: int
    band: str
    bits: int
    columns: int
    lines: int
    first_line: int  # in the whole image, from 0
    number: int  # from 1
    total: int  # of segments in the whole image
    navigation: Navigation
    start_time: dt.datetime  # of the whole image
    table: np.ndarray  # for each count, kelvins or percent; NaN where the count has no value

    def counts(self) -> np.ndarray:
        kind = "<u2" if self.bits == 16 else "u1"
        counts = np.fromfile(self.path, kind, self.lines * self.columns, offset=self.header_bytes)
        if counts.size < self.lines * self.columns:
            raise InputError(f"{self.path}: the file was cut short while it was being read.")
        return counts.reshape(self.lines, self.columns)


def read_segment(path: Path) -> Segment:
    """Read and check the headers. The counts stay on disk."""
    try:
        return _read_segment(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_segment(path: Path) -> Segment:
    records, header_bytes = _records(path)
    if KEY in records and any(records[KEY]):
        raise InputError("its header says that it is encrypted. Decrypt it with your station's key first.")
    bits, columns, lines, compression = _fields(records, STRUCTURE, ">BHHB", "image structure")
    if compression:
        raise InputError("its image is still compressed as JPEG. Let your receiving software decompress it first.")
    if bits not in (8, 16):
        raise InputError(f"its header gives {bits} bits to a pixel, where LRIT has 8 and HRIT 16.")
    number, total, first_line = _fields(records, SEGMENT, ">BBH", "segment")
    if not 1 <= number <= total or first_line < number or (number == 1 and first_line != 1):
        raise InputError(f"its header is damaged: segment {number} of {total} cannot begin at line {first_line}.")
    last_line = first_line - 1 + lines
    if not (columns and lines) or max(columns, last_line) > FULL_DISK_PIXELS:
        raise InputError(
            f"its header is damaged: no image has {columns} columns and lines {first_line} to {last_line}."
        )
    held, needed = path.stat().st_size - header_bytes, columns * lines * bits // 8
    if held != needed:
        raise InputError(f"it holds {held} bytes of image, but its header promises {needed}. Fetch it again.")
    band, table = _calibration(records, bits)
    return Segment(
        path=path,
        header_bytes=header_bytes,
        band=band,
        bits=bits,
        columns=columns,
        lines=lines,
        first_line=first_line - 1,
        number=number,
        total=total,
        navigation=_navigation(records, columns, last_line),
        start_time=_start_time(records),
        table=table,
    )


def _records(path: Path) -> tuple[dict[int, bytes], int]:
    """The content of each header record by its type, and the length of them all."""
    with path.open("rb") as file:
        header = file.read(_PRIMARY_BYTES)
        if len(header) < _PRIMARY_BYTES or struct.unpack_from(">BH", header) != (PRIMARY, _PRIMARY_BYTES):
            raise InputError("it does not begin as an HRIT or LRIT file does.")
        file_type, length = struct.unpack_from(">BI", header, 3)
        if file_type != 0:
            raise InputError(f"it holds no image: its file type is {file_type}.")
        if not _PRIMARY_BYTES <= length <= min(_MOST_HEADER_BYTES, path.stat().st_size):
            raise InputError(f"it is damaged or cut short: its headers cannot take {length} bytes.")
        header += file.read(length - _PRIMARY_BYTES)
    records, start = {}, 0
    while start < length:
        end = start + int.from_bytes(header[start + 1 : start + 3], "big")
        if not start + 3 <= end <= length:
            raise InputError(f"its header is damaged: the record at byte {start} has an impossible length.")
        records[header[start]] = header[start + 3 : end]
        start = end
    return records, length


def _record(records: dict[int, bytes], kind: int, name: str) -> bytes:
    if kind not in records:
        raise InputError(f"its header lacks the {name} record (type {kind}).")
    return records[kind]


def _fields(records: dict[int, bytes], kind: int, layout: str, name: str) -> tuple[Any, ...]:
    try:
        return struct.unpack(layout, _record(records, kind, name))
    except struct.error:
        raise InputError(f"its header is damaged: the {name} record has the wrong length.") from None


def _number(text: bytes, what: str) -> float:
    try:
        value = float(text.strip(b"\0"))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"its header is damaged: {what} is {text[:30].decode('latin-1')!r}, which is no number.")
    return value


def _navigation(records: dict[int, bytes], columns: int, last_line: int) -> Navigation:
    name, column_factor, line_factor, *offsets = _fields(records, NAVIGATION, ">32s4i", "navigation")
    projection = re.match(rb"GEOS\((.*?)\)", name, re.IGNORECASE)
    if not projection:
        raise InputError("its image is not in the satellite's own view (the projection GEOS), the only one read.")
    # The navigation record holds whole numbers. HRIT repeats the offsets as text, with their fractions.
    for axis, key in enumerate(("COFF", "LOFF")):
        if exact := re.search(key.encode() + rb"\s*=\s*(\S+)", records.get(COMPENSATION, b"")):
            offsets[axis] = _number(exact[1], key)
    navigation = Navigation(
        longitude=_number(projection[1], "the satellite's longitude"),
        columns_per_degree=column_factor / 2**16,
        lines_per_degree=-line_factor / 2**16,
        column_offset=offsets[0],
        line_offset=offsets[1],
    )
    for pixels, per_degree, offset in (
        (columns, navigation.columns_per_degree, navigation.column_offset),
        (last_line, navigation.lines_per_degree, navigation.line_offset),
    ):
        farthest = max(abs(offset), abs(pixels - offset))
        if abs(navigation.longitude) > 360 or farthest > per_degree * FULL_DISK_DEGREES:
            raise InputError("its header is damaged: the navigation record points the image away from the Earth.")
    return navigation


def _start_time(records: dict[int, bytes]) -> dt.datetime:
    """The start of the observation. The time in a file's name is later, by up to half an hour."""
    days = _number(_record(records, OBSERVATION_TIME, "observation time"), "the observation time")
    if not 55_000 < days < 70_000:
        raise InputError(f"its header is damaged: modified Julian day {days:g} is not in the satellite's life.")
    return _MODIFIED_JULIAN_EPOCH + dt.timedelta(seconds=round(days * 86_400))


def _calibration(records: dict[int, bytes], bits: int) -> tuple[str, np.ndarray]:
    """The band and its table, from lines such as `CHANNEL:=IR1` and `17:=345.9`."""
    entries = dict(re.findall(rb"^([$\w]+):=(\S*)", _record(records, CALIBRATION, "calibration"), re.MULTILINE))
    band, unit = (entries.get(key, b"").decode("latin-1") for key in (b"CHANNEL", b"_UNIT"))
    if UNITS.get(band) != unit:
        raise InputError(f"its calibration table is for band {band[:30]!r} in {unit[:30]!r}, which MI does not have.")
    counts = range(1024 if bits == 16 else 256)
    table = np.array([_number(entries.get(b"%d" % count, b""), f"the value of count {count}") for count in counts])

    # Zeros pad the table beyond the band's range. Albedo rises with the count, and temperature falls.
    used = np.trim_zeros(table, "b")
    steps = np.diff(used) if band == "VIS" else -np.diff(used)
    if len(used) < 2 or (steps < 0).any() or used.min() < 0 or used.max() > 500:
        raise InputError("its header is damaged: the calibration table is out of order or out of range.")
    table[len(used) :] = np.nan
    table[0] = np.nan  # space, and lost lines, although the table calls it 347 K
    return band, table.astype(np.float32)
