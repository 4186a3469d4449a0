"""Responses as text: NWP SAF, NOAA, libRadtran and MODIS files, and plain two-column text or CSV."""

import re
from pathlib import Path

import numpy as np

from lutgen.sensors.formats import Curve
from lutgen.sensors.units import UNITS, units_named
from retrieval.errors import InputError
from retrieval.support.files import plain_characters, read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?%?")
# Two cells, of which one is a number.
_BROKEN_ROW = re.compile(rf"(?!# )[^,;\t]*[,;\t] *{_NUMBER.pattern}|{_NUMBER.pattern}[,;\t][^,;\t]*|\S+ +\d*\.\d+")
_QUANTITY = re.compile(r"(?i)\d[ -]?([uµμn]m|microns?|cm\^?-1)(?![a-z])")  # "at 4 cm-1" names no column's unit
_RESPONSE_FIRST = re.compile(r"(?i)\W*((?:relative|spectral|normali[sz]ed)[ _])*(response|rsr|srf)\W+(wave|lambda)")
_MODIS_FILL = -99


def _cells(line: str) -> list[str]:
    """Split a line. A comma is a decimal mark wherever something else separates the cells."""
    line = line.split("#")[0].strip()
    if quoted := re.findall(r'"([^"]*)"|([^,;\s"]+)', line) if '"' in line else None:
        return [cell for pair in quoted if (cell := "".join(pair).strip())]
    cells = [cell.strip(",'") for cell in re.split(r"[;|\s]+", line) if cell.strip(",'")]
    return cells if len(cells) > 1 else [cell for cell in line.strip(";").split(",") if cell]


def _numbers(cells: list[str]) -> list[float] | None:
    if not all(_NUMBER.fullmatch(cell) for cell in cells):
        return None
    return [float(cell.lower().rstrip("%").replace(",", ".").replace("d", "e")) for cell in cells]


def read_curves(path: Path, limit_mb: float) -> list[Curve]:
    header: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate(plain_characters(read_text(path, limit_mb)).split("\n"), 1):
        cells = _cells(line)
        values = _numbers(cells)
        if not rows and (values is None or len(values) < 2):
            if line.strip(" \t,;"):
                header.append(line)
        elif cells and (values is None or (rows and len(values) != len(rows[0]))):
            raise InputError(f"line {number}: expected {len(rows[0])} numbers, but found {line.strip()[:60]!r}.")
        elif values:
            rows.append(values)
    if not rows:
        raise InputError(
            "found no rows of numbers. A response file has a wavelength and a response on each line, and nothing else."
        )
    if header and _BROKEN_ROW.fullmatch(header[-1].strip(" ")):
        raise InputError(f"the line before the first good row, {header[-1].strip()[:60]!r}, looks like a damaged one.")
    _require_announced_count(header, len(rows))
    return _curves(np.array(rows), header)


def _require_announced_count(header: list[str], rows: int) -> None:
    announced = re.search(r"number of data points:\W*(\d+)", "\n".join(header), re.IGNORECASE)
    if announced and int(announced[1]) != rows:
        raise InputError(f"the header announces {announced[1]} points, but there are {rows}. Is the file cut short?")


def _curves(rows: np.ndarray, header: list[str]) -> list[Curve]:
    header = [_QUANTITY.sub("", line) for line in header]
    heading = next((line for line in reversed(header) if units_named(line) != UNITS), "")
    if rows.shape[1] == 4 and (rows[:, :2] % 1 == 0).all():  # two columns of whole numbers come first
        return _modis_curves(rows)
    if rows.shape[1] == 3 and _are_wavelength_and_wavenumber(rows[:, 0], rows[:, 1]):
        first_heading = re.split(r"(?i)(?<=.{6})wave", heading.strip("# "))[0]
        return [Curve("", [rows[:, ::2]], units_named(first_heading))]
    if rows.shape[1] != 2:
        raise InputError(
            f"has {rows.shape[1]} numbers a line. Keep two columns, wavelength and response, "
            "and separate them by semicolons if they have decimal commas."
        )
    if header and _RESPONSE_FIRST.match(header[-1]):
        rows = rows[:, ::-1]
    return [Curve("", [rows], units_named(heading))]


def _are_wavelength_and_wavenumber(first: np.ndarray, second: np.ndarray) -> bool:
    """In either order. Their product is 1e4 for µm and cm-1, and 1e7 for nm and cm-1."""
    return any(np.allclose(first * second, product, rtol=1e-3) for product in (1e4, 1e7))


def _modis_curves(rows: np.ndarray) -> list[Curve]:
    band, detector, wavelength, response = rows.T
    points = np.column_stack([wavelength, response])
    measured = response != _MODIS_FILL
    curves = []
    for number in np.unique(band[measured]):
        in_band = measured & (band == number)
        detectors = [points[in_band & (detector == each)] for each in np.unique(detector[in_band])]
        curves.append(Curve(f"band {number:g}", detectors, ("um", "nm")))
    return curves
