"""Responses in an Excel workbook, one sheet a band, as JMA publishes them."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl

from lutgen.sensors.formats import Curve
from lutgen.sensors.units import units_named
from retrieval.errors import InputError

MAX_UNPACKED_MB = 200


def read_curves(path: Path) -> list[Curve]:
    with path.open("rb") as file:
        try:
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_MB * 1e6:
                raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_MB} MB.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: list(sheet.iter_rows(max_col=3, values_only=True)) for sheet in book.worksheets}
        except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
            raise InputError(f"not a readable Excel workbook: {error}") from None
    curves = [curve for title, rows in sheets.items() if (curve := _sheet(title, rows))]
    if not curves:
        raise InputError("no sheet has columns of wavelength and response.")
    return curves


def _sheet(title: str, rows: list[tuple[object, ...]]) -> Curve | None:
    heading, column, points = "", 1, []
    for number, row in enumerate(rows, 1):
        if isinstance(row[0], int | float) and isinstance(row[column], int | float):
            points.append((row[0], row[column]))
        elif points and (row[0] is not None or row[column] is not None):
            raise InputError(f"sheet '{title}', row {number}: expected two numbers, but found {row[: column + 1]}.")
        elif row[0] is not None:
            heading = str(row[0])
            column = 2 if "wave" in str(row[1]).lower() else 1  # wavelength and wavenumber side by side
    return Curve(title, [np.array(points, float)], units_named(heading)) if len(points) > 1 else None
