"""Delimited text as people save it: any separator, either decimal mark, titles above the header, blank rows."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from retrieval.errors import InputError
from retrieval.support.files import decode_file, plain_characters

MISSING_WORDS = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "missing")
FILL_VALUES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, 9999, 65535)
_SEPARATORS = (",", ";", "\t", "|", " ")
_SIGNED_ANGLES = ("lon", "raa", "saa", "vaa")  # −99 is a value of these
_HEADER_SEARCH = 100
_ROWS_THAT_SHOW_MARKS = 1000
_MOST_COLUMNS = 16_384  # as in a spreadsheet
_LONGEST_HEADING = 200
_NUMBER = r"\s*[-+]?\d*[.,]?\d+([eE][-+]?\d+)?\s*"


def column_key(heading: str) -> str:
    """' Surface Temperature (K)' → 'surface_temperature'."""
    heading = plain_characters(heading).strip().lstrip("#").strip()[:_LONGEST_HEADING]
    bare = re.sub(r"\s*[(\[].*[)\]]\s*$", "", heading)
    return re.sub(r"[\s-]+", "_", bare.lower())


def heading_unit(heading: str) -> str | None:
    """'tpw (kg m-2)' → 'kg m-2'."""
    brackets = re.search(r"[(\[](.*)[)\]]\s*$", heading[:_LONGEST_HEADING])
    return brackets[1].strip() if brackets else None


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[str]
    columns: list[pd.Series]  # of text, indexed by line number
    assumed_encoding: str | None = None

    def numbers(self, index: int, name: str = "") -> np.ndarray:
        """A column as numbers, with NaN for empty cells and for the usual fill values of the variable `name`."""
        given = self.columns[index]
        self._refuse_points_between_thousands(index)
        try:
            values = given.to_numpy(object).astype(float)
        except ValueError:
            text = _plain_numbers(given)
            self._refuse_mixed_marks(index, text)
            values, bad = _floats(text)
            if bad.any():
                raise self.error(index, bad, "is not a number. Give a plain number, or leave the cell empty") from None
        return np.where(is_fill(values, name), np.nan, values)

    def decimal_mark(self, numeric: Sequence[int]) -> str:
        """That of the columns which are known to hold numbers."""
        for mark in ".,":
            if any(self.columns[index].str.fullmatch(rf"\s*[-+]?\d*[{mark}]\d+\s*").any() for index in numeric):
                return mark
        return "."

    def with_units_row(self) -> "Table":
        """Move a row of units, just below the header, into the headings."""
        if len(self.columns[0]) < 2:
            return self
        units = [plain_characters(column.iloc[0]).strip() for column in self.columns]
        numeric = [bool(re.fullmatch(_NUMBER, column.iloc[1][:100])) for column in self.columns]
        words = [unit for unit, is_numeric in zip(units, numeric, strict=True) if is_numeric]
        has_number = any(re.fullmatch(_NUMBER, unit[:100]) and unit != "1" for unit in units)
        if has_number or sum(word.lower() not in (*MISSING_WORDS, "1") for word in words) < 2:
            return self
        headings = [
            f"{heading} ({heading_unit(unit) if unit[0] in '([' else unit})"
            if unit.lower() not in MISSING_WORDS and not heading_unit(heading)
            else heading
            for heading, unit in zip(self.headings, units, strict=True)
        ]
        return replace(self, headings=headings, columns=[column.iloc[1:] for column in self.columns])

    def _refuse_mixed_marks(self, index: int, text: pd.Series) -> None:
        """1,013 is a thousand where the file's decimal mark is the point, and cannot be told apart otherwise."""
        grouped = text.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}")
        if grouped.any() and any(column.str.fullmatch(r"\s*[-+]?\d*\.\d+\s*").any() for column in self.columns):
            raise self.error(index, grouped, "has a comma, while other numbers have a point. Use one decimal mark")

    def _refuse_points_between_thousands(self, index: int) -> None:
        """Likewise 1.013, where the file's decimal mark is the comma."""
        grouped_form, point_form, comma_form = (
            r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*",
            r"\s*[-+]?\d*\.\d+\s*",
            r"[-+.\d ]+,\d+",
        )
        heads = [column.iloc[:_ROWS_THAT_SHOW_MARKS] for column in self.columns]
        grouped = heads[index].str.fullmatch(grouped_form)
        if not grouped.any() or not any(head.str.fullmatch(comma_form).any() for head in heads):
            return
        if not any((head.str.fullmatch(point_form) & ~head.str.fullmatch(grouped_form)).any() for head in heads):
            raise self.error(index, grouped, "has a point, while other numbers have a comma. Use one decimal mark")

    def error(self, index: int, where: pd.Series, problem: str) -> InputError:
        line = where.idxmax()
        cell = self.columns[index][line]
        return InputError(f"{self.path}, line {line}, column '{self.headings[index]}': {cell[:40]!r} {problem}.")


def _plain_numbers(cells: pd.Series) -> pd.Series:
    """Without the marks between thousands where they leave no doubt: 1,013.2, 1.013,2 and 1 013."""
    text = cells.map(plain_characters).str.strip().str.removeprefix("'")
    text = text.mask(text.str.lower().isin(MISSING_WORDS), "nan")
    for mark, decimals in ((",", r"\.\d+"), (".", r",\d+"), (" ", r"([.,]\d+)?"), ("'", r"([.,]\d+)?")):
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+{decimals}")
        text = text.mask(grouped, text[grouped].str.replace(mark, ""))
    return text


def _floats(text: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """The numbers, and where a cell is none."""
    values = np.full(len(text), np.nan)
    bad = np.zeros(len(text), bool)
    for row, cell in enumerate(text):
        try:
            values[row] = float(cell.replace(",", "."))
        except ValueError:
            bad[row] = True
    return values, pd.Series(bad, text.index)


def text_as_numbers(cells: np.ndarray) -> np.ndarray:
    """For a column that was read as text, and has since proved to be an input."""
    text = _plain_numbers(pd.Series(cells.ravel(), dtype=object).map(str))
    values, bad = _floats(text)
    if bad.any():
        raise InputError(f"{text[bad.idxmax()][:40]!r} is not a number")
    return values.reshape(cells.shape)


def is_fill(values: np.ndarray, name: str = "") -> np.ndarray:
    """A value that is possible for the variable `name` is not a fill value."""
    fills = [fill for fill in FILL_VALUES if name not in _SIGNED_ANGLES or abs(fill) > 360]
    return np.isin(values, np.array(fills, values.dtype)) | (np.abs(values) > 1e30)


def _rows(text: str, separator: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)


def read_table(path: Path, known: Callable[[str], bool], example: Sequence[str], encoding: str | None = None) -> Table:
    """Read a table whose header is the line with the most `known` column names."""
    text, assumed_encoding = decode_file(path, encoding=encoding)
    lines = text.split("\n")
    try:
        start, separator = find_header(lines, known)
        if start < 0:
            raise InputError(f"{path}: found no header line with column names such as {', '.join(example)}.")
        return replace(_read_body(path, lines, start, separator), assumed_encoding=assumed_encoding)
    except csv.Error as error:
        raise InputError(f"{path}: cannot be read as a table: {error}. Look for an unclosed quotation mark.") from None


def find_header(lines: list[str], known: Callable[[str], bool]) -> tuple[int, str]:
    """Its index, or −1, and the separator."""
    best, found = 0.0, (-1, "")
    for number, line in enumerate(lines[:_HEADER_SEARCH]):
        for separator in _SEPARATORS:
            cells = [cell for cell in next(_rows(line, separator), []) if cell.strip()][:_MOST_COLUMNS]
            hits = sum(known(column_key(cell)) for cell in cells)
            # Prose that mentions column names splits on spaces too, so that reading must be mostly names.
            score = hits * (hits / len(cells) if separator == " " and cells else 1)
            if score > best + (0.5 if line.lstrip().startswith("#") else 0):
                best, found = score - (0.5 if line.lstrip().startswith("#") else 0), (number, separator)
    return found


def _read_body(path: Path, lines: list[str], start: int, separator: str) -> Table:
    body = [line.strip() for line in lines[start:]] if separator == " " else lines[start:]
    reader = _rows("\n".join(body), separator)
    header = next(reader)
    if separator == " " and header[0] == "#":
        header = header[1:]
    headings = [plain_characters(cell).strip() for cell in header]
    while headings and not headings[-1]:
        headings.pop()
    if not 0 < len(headings) <= _MOST_COLUMNS:
        raise InputError(f"{path}, line {start + 1}: the header has {len(headings):,} columns. Check its line ends.")
    rows, numbers, previous = [], [], 1
    for row in reader:
        line, previous = start + previous + 1, reader.line_num
        filled = sum(bool(cell.strip()) for cell in row)
        comment = bool(row) and row[0].startswith("#") and filled < len(headings) / 2 + 1 and len(row) != len(header)
        if not filled or comment or row == header:
            continue
        if len(row) < len(headings) or any(cell.strip() for cell in row[len(headings) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the header on line {start + 1} has {len(headings)}. "
                "Give every row every column, close every quotation mark, and quote cells that hold the separator."
            )
        rows.append(row)
        numbers.append(line)
    if not rows:
        raise InputError(f"{path}: there are no rows below the header.")
    columns = [pd.Series([row[i] for row in rows], index=numbers, dtype=object) for i in range(len(headings))]
    return Table(path, headings, columns)
