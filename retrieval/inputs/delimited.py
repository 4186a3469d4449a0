"""Delimited text as people save it: any separator, either decimal mark, titles above the header, blank rows."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from retrieval.errors import InputError
from retrieval.support.files import plain_characters, read_text

MISSING_WORDS = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "missing")
FILL_VALUES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, 9999, 65535)
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH = 100


def column_key(heading: str) -> str:
    """' Surface Temperature (K)' → 'surface_temperature'."""
    bare = re.sub(r"\s*[(\[].*[)\]]\s*$", "", plain_characters(heading).strip().lstrip("#").strip())
    return re.sub(r"[\s-]+", "_", bare.lower())


def heading_unit(heading: str) -> str | None:
    """'tpw (kg m-2)' → 'kg m-2'."""
    brackets = re.search(r"[(\[](.*)[)\]]\s*$", heading)
    return brackets[1].strip() if brackets else None


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[str]
    columns: list[pd.Series]  # of text, indexed by line number

    def numbers(self, index: int) -> np.ndarray:
        """A column as numbers, with NaN for empty cells and the usual fill values."""
        given = self.columns[index]
        try:
            values = given.to_numpy(str).astype(float)
        except ValueError:
            text = given.map(plain_characters).str.strip().str.removeprefix("'")
            text = text.mask(text.str.lower().isin(MISSING_WORDS), "nan")
            self._refuse_mixed_marks(index, text)
            text = text.str.replace(",", ".")
            bad = pd.to_numeric(text, errors="coerce").isna() & (text != "nan")
            if bad.any():
                raise self.error(index, bad, "is not a number. Give a plain number, or leave the cell empty") from None
            values = text.to_numpy(str).astype(float)
        return np.where(is_fill(values), np.nan, values)

    def _refuse_mixed_marks(self, index: int, text: pd.Series) -> None:
        """1,013 is a thousand where the file's decimal mark is the point, and cannot be told apart otherwise."""
        grouped = text.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}")
        if grouped.any() and any(column.str.fullmatch(r"\s*[-+]?\d*\.\d+\s*").any() for column in self.columns):
            raise self.error(index, grouped, "has a comma, while other numbers have a point. Use one decimal mark")

    def error(self, index: int, where: pd.Series, problem: str) -> InputError:
        line = where.idxmax()
        cell = self.columns[index][line]
        return InputError(f"{self.path}, line {line}, column '{self.headings[index]}': {cell[:40]!r} {problem}.")


def is_fill(values: np.ndarray) -> np.ndarray:
    return np.isin(values, np.array(FILL_VALUES, values.dtype)) | (np.abs(values) > 1e30)


def _rows(text: str, separator: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)


def read_table(path: Path, known: Callable[[str], bool], example: Sequence[str], encoding: str | None = None) -> Table:
    """Read a table whose header is the line with the most `known` column names."""
    lines = read_text(path, encoding=encoding).split("\n")
    try:
        start, separator = find_header(lines, known)
        if start < 0:
            raise InputError(f"{path}: found no header line with column names such as {', '.join(example)}.")
        return _read_body(path, lines, start, separator)
    except csv.Error as error:
        raise InputError(f"{path}: cannot be read as a table: {error}. Look for an unclosed quotation mark.") from None


def find_header(lines: list[str], known: Callable[[str], bool]) -> tuple[int, str]:
    """Its index, or −1, and the separator."""
    best, found = 0.0, (-1, "")
    for number, line in enumerate(lines[:_HEADER_SEARCH]):
        for separator in _SEPARATORS:
            cells = [cell for cell in next(_rows(line, separator), []) if cell.strip()]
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
    while not headings[-1]:
        headings.pop()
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
