"""Telling a weather centre's file from any other, and opening it."""

import io
import zipfile
from collections.abc import Collection
from os import PathLike
from pathlib import Path

import xarray as xr

from retrieval.errors import InputError
from retrieval.inputs.weather.grib import is_grib, open_grib
from retrieval.inputs.weather.layouts import model_of, quantities
from retrieval.inputs.weather.models import Model
from retrieval.inputs.weather.series import Series
from retrieval.support.netcdf import is_netcdf, open_netcdf

File = str | PathLike[str] | xr.Dataset


def read_weather(file: File, source: str, our_names: Collection[str]) -> tuple[Model, list[tuple[str, Series]]] | None:
    """The model and the file's quantities. None if it is no weather centre's, or if it has any of `our_names`."""
    if isinstance(file, xr.Dataset):
        if not _is_weather(file, our_names):
            return None
        parts = [file]
    elif is_grib(path := Path(file)):
        parts = open_grib(path)
    elif is_netcdf(path):
        parts = [open_netcdf(path)]
        if not _is_weather(parts[0], our_names):
            parts[0].close()
            return None
    elif not (parts := _open_zipped(path)):
        return None

    model = next(filter(None, map(model_of, parts)), None)
    found = [pair for part in parts for pair in quantities(part, model, source)] if model else []
    if model is None or not found:
        raise InputError(f"{source}: has none of the fields that are used, such as temperature on pressure levels.")
    return model, found


def _is_weather(data: xr.Dataset, our_names: Collection[str]) -> bool:
    return model_of(data) is not None and not any(str(name).lower() in our_names for name in data.data_vars)


def _open_zipped(path: Path) -> list[xr.Dataset]:
    """The netCDF files in a ZIP archive. ERA5 comes so when a request has both instant and accumulated fields."""
    if not zipfile.is_zipfile(path):
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            members = [io.BytesIO(archive.read(name)) for name in archive.namelist() if name.endswith(".nc")]
        return [xr.open_dataset(member, decode_timedelta=False) for member in members]
    except (zipfile.BadZipFile, OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a ZIP archive of netCDF files: {error}") from None
