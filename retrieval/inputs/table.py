"""Pixel tables: CSV as people save it, or netCDF."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from retrieval.errors import InputError
from retrieval.inputs.delimited import MISSING_WORDS, Table, column_key, read_table
from retrieval.inputs.variables import CLASSES, KNOWN, VARIABLES, class_codes, require_declared_units
from retrieval.release.locate import Location
from retrieval.support.netcdf import is_netcdf, load_netcdf

_ALIASES = {"latitude": "lat", "longitude": "lon"}
# No leading zeros, and no more digits than a float keeps: identifiers must come out as they went in.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][-+]\d{1,2})?"


def read_pixels(path: Location, *, encoding: str | None = None) -> xr.Dataset:
    """Read a pixel table. Columns that the retrievals know get their standard names; the others are kept."""
    return read_columns(Path(path), (), encoding)


def read_columns(path: Path, also: Collection[str], encoding: str | None = None) -> xr.Dataset:
    """As `read_pixels`, for a table that may be recognised by further column names."""
    if is_netcdf(path):
        return standard_names(load_netcdf(path))
    table = read_table(path, lambda key: key in KNOWN or key in also, list(also) or ("sza", "vza", "ir108"), encoding)
    keys = [column_key(heading) for heading in table.headings]
    keys = [_ALIASES[key] if key in _ALIASES and _ALIASES[key] not in keys else key for key in keys]
    columns: dict[str, xr.Variable] = {}
    for index, (heading, key) in enumerate(zip(table.headings, keys, strict=True)):
        name = key if key in KNOWN or key in also else heading or f"column_{index + 1}"
        if name in columns:
            raise InputError(f"{path}: there are two columns '{name}'. Remove or rename one.")
        columns[name] = _column(table, index, key)
    return xr.Dataset(columns)


def standard_names(data: xr.Dataset) -> xr.Dataset:
    renames: dict[str, str] = {}
    for name in map(str, data.variables):
        key = _ALIASES.get(name.lower(), name.lower())
        if key in KNOWN and key not in data.variables and key not in renames.values():
            renames[name] = key
    return data.rename(renames)


def _column(table: Table, index: int, key: str) -> xr.Variable:
    text = table.columns[index]
    if key == "time":
        return xr.Variable("pixel", _times(table, index))
    if key in VARIABLES:
        values = table.numbers(index)
    try:
        if key in VARIABLES:
            unit = re.search(r"[(\[](.*)[)\]]", table.headings[index])
            require_declared_units(key, unit and unit[1])
            return xr.Variable("pixel", values)
        if key in CLASSES:
            class_codes(key, text.to_numpy(str))
    except InputError as error:
        raise InputError(f"{table.path}: column {error}") from None
    bare = text.str.strip()
    if (bare.str.fullmatch(_PLAIN_NUMBER) | (bare == "")).all() and (bare != "").any():
        return xr.Variable("pixel", pd.to_numeric(bare.str.replace(",", ".")).to_numpy())
    return xr.Variable("pixel", text.to_numpy(object))


def _times(table: Table, index: int) -> np.ndarray:
    text = table.columns[index].str.strip().str.replace(r"\s*UTC$", "Z", regex=True)
    empty = text.str.lower().isin((*MISSING_WORDS, "nat"))
    dated = text.where(text.str.match(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}T"))
    times = pd.to_datetime(dated, format="ISO8601", utc=True, errors="coerce")
    if (bad := times.isna() & ~empty).any():
        raise table.error(index, bad, "is not a time with the year first. Write it as 2019-01-02T14:25:00Z")
    return times.dt.tz_localize(None).to_numpy("datetime64[ns]")


def read_temperature_profile(path: Path) -> xr.DataArray:
    names = ("pressure_hpa", "temperature_k")
    table = read_table(path, names.__contains__, names)
    keys = [column_key(heading) for heading in table.headings]
    if not set(names) <= set(keys):
        raise InputError(f"{path}: a temperature profile needs the columns {' and '.join(names)}.")
    pressure, temperature = (table.numbers(keys.index(name)) for name in names)
    return xr.DataArray(temperature, {"pressure_level": pressure}, "pressure_level")
