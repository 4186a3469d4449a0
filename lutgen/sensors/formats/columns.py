"""Tables with a heading above each of three or more columns, as spreadsheets save them.

A column of wavelengths is followed by its responses, one column to a band or a detector. Or a column of names
says to which band or detector each row belongs. Remarks and uncertainties are passed over.
"""

import csv
import re
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from lutgen.sensors.formats import Curve
from lutgen.sensors.formats.cells import number_in, without_quantities
from lutgen.sensors.units import UNITS, units_named
from retrieval.errors import InputError

_RESPONSE = re.compile(r"(?i)respons|rsr|srf")
_DETECTOR = re.compile(r"(?i)(?<![a-z])det(ector)?[ _-]?\d+")
_BAND_OF_ROW = re.compile(r"(?i)(band|channel|chan|ch)([ _]?(name|id|number|no\.?))?")
_DETECTOR_OF_ROW = re.compile(r"(?i)det(ector)?([ _]?(id|number|no\.?))?")
_NO_RESPONSE = re.compile(
    r"(?i)uncert|error|sigma|std|deviation|remark|comment|(?<![a-z])(err|unc|sd|notes?|flags?|quality|index)(?![a-z])"
)
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error, such as #DIV/0!
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")


class Column(NamedTuple):
    heading: str
    cells: dict[int, str]  # by line number

    @property
    def is_spectral(self) -> bool:
        return _is_spectral(self.heading)

    @property
    def counts_rows(self) -> bool:
        counts = [str(count) for count in range(len(self.cells) + 1)]
        return len(self.cells) > 2 and list(self.cells.values()) in (counts[:-1], counts[1:])

    @property
    def is_text(self) -> bool:
        return not _has_number(list(self.cells.values()))

    def numbers(self) -> dict[int, float]:
        """By line number, without the empty cells."""
        numbers = {}
        for line, cell in self.cells.items():
            if (number := number_in(cell)) is not None:
                numbers[line] = number
            elif cell.lower() not in _EMPTY:
                raise InputError(f"line {line}: expected a number under '{self.heading}', but found {cell[:60]!r}.")
        return numbers


class Table(NamedTuple):
    preamble: str
    headings: list[str]
    rows: list[tuple[int, str]]  # each with its line number
    separator: str | None  # None for spaces


def find_table(lines: list[str]) -> Table | None:
    """None if the lines hold no such table."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;|"')]
    for position, ((_, heading), (_, first_row)) in enumerate(pairwise(filled)):
        separator = next((mark for mark in "\t;|," if mark in heading.strip() and mark in first_row), None)
        headings, cells = _split(heading.lstrip("# "), separator), _split(first_row, separator)
        if headings and number_in(headings[0]) is not None and number_in(headings[-1]) is not None:
            return None  # the numbers have begun
        rows = filled[position + 1 :]
        if rows[1:] and len(cells) == len(headings) and _are_units(cells, headings):
            units, rows = cells, rows[1:]  # a row of units below the headings
            headings = [
                f"{name} {unit}" if _is_spectral(name) else name for name, unit in zip(headings, units, strict=True)
            ]
            cells = _split(rows[0][1], separator)
        if _belong_together(headings, cells, separator):
            preamble = " ".join(line for _, line in filled[:position])
            return Table(preamble, headings, rows, separator)
    return None


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)  # a unit in brackets stays with its word
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _belong_together(headings: list[str], cells: list[str], separator: str | None) -> bool:
    """Whether these are a table's headings and its first row."""
    if len(headings) < 3 or sum(map(bool, headings)) < 3 - (headings[0] == "") or not _has_number(cells):
        return False
    spectral = [index for index, heading in enumerate(headings) if _is_spectral(heading)]
    if not spectral:
        return separator is not None and len(cells) == len(headings) and not _has_number(headings)
    if len(cells) == len(headings):
        return number_in(headings[0]) is None
    return separator is not None and _has_number(cells[spectral[0] : spectral[0] + 1])


def _are_units(cells: list[str], headings: list[str]) -> bool:
    """A title has too few cells, or empty ones, to be taken for headings with units below them."""
    return all(headings) and any(map(_is_spectral, headings)) and not _has_number(cells)


def _has_number(cells: list[str]) -> bool:
    return any(number_in(cell) is not None for cell in cells)


def _is_spectral(heading: str) -> bool:
    return units_named(without_quantities(heading)) != UNITS and not _RESPONSE.search(heading)


def _columns(headings: list[str], rows: list[tuple[int, str]], separator: str | None) -> list[Column]:
    columns = [Column(heading, {}) for heading in headings]
    for number, line in rows:
        if _COMMENT.match(line):
            continue
        cells = _split(line if separator else line.split("#")[0], separator)
        cells_may_have_moved = len(cells) < len(columns) and separator is None
        if cells_may_have_moved or _has_number(cells[len(columns) :]):
            raise InputError(f"line {number}: expected {len(columns)} cells, but found {line.strip()[:60]!r}.")
        for column, cell in zip(columns, cells + [""] * len(columns), strict=False):
            column.cells[number] = cell
    return columns


def read_curves(table: Table) -> list[Curve]:
    columns = _columns(table.headings, table.rows, table.separator)
    band_of_row = next((column.cells for column in columns if _names_bands(column)), {})
    detector_of_row = next((column.cells for column in columns if _DETECTOR_OF_ROW.fullmatch(column.heading)), {})
    columns = [column for column in columns if column.cells is not band_of_row and column.cells is not detector_of_row]
    pairs = _pairs(columns)
    points: dict[str, dict[tuple[int, str], list[tuple[float, float]]]] = {}  # by band, then by detector
    units = {}
    for index, (spectral, response) in enumerate(pairs):
        name = _DETECTOR.sub("", response.heading).strip(" _-") if len(pairs) > 1 else ""
        if [other.heading for _, other in pairs].count(response.heading) > 1:
            name = f"{name} {index + 1}"
        positions = spectral.numbers()
        for line, value in response.numbers().items():
            if line not in positions:
                raise InputError(f"line {line}: the response has no wavelength.")
            if band_of_row and not band_of_row[line]:
                raise InputError(f"line {line}: the band is not named. Name it in every row.")
            band = f"{band_of_row.get(line, '')} {name}".strip()
            detectors = points.setdefault(band, {})
            detectors.setdefault((index, detector_of_row.get(line, "")), []).append((positions[line], value))
            units[band] = units_named(without_quantities(spectral.heading if spectral.is_spectral else table.preamble))
    if not points:
        raise InputError("found no column of responses beside the wavelengths.")
    return [Curve(band, [np.array(rows) for rows in points[band].values()], units[band]) for band in points]


def _names_bands(column: Column) -> bool:
    """By its heading, or as text that changes only from one block of rows to the next."""
    if _BAND_OF_ROW.fullmatch(column.heading):
        return True
    if _DETECTOR_OF_ROW.fullmatch(column.heading) or _NO_RESPONSE.search(column.heading) or not column.is_text:
        return False
    blocks = [len(list(rows)) for _, rows in groupby(column.cells.values())]
    return all(column.cells.values()) and len(blocks) == len(set(column.cells.values())) > 1 and min(blocks) > 2


def _pairs(columns: list[Column]) -> list[tuple[Column, Column]]:
    """Each column of responses, with the wavelengths that it belongs to."""
    spectral = next((column for column in columns if column.is_spectral), columns[0])
    pairs, previous_is_spectral = [], False
    for column in columns:
        if column.is_spectral or column is spectral:
            if not previous_is_spectral:  # of wavelength and wavenumber side by side, the first serves
                spectral = column
        elif not (column.is_text or column.counts_rows or _NO_RESPONSE.search(column.heading)):
            pairs.append((spectral, column))
        previous_is_spectral = column.is_spectral
    return pairs
