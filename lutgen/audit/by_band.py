"""The differences between two releases' tables, one band at a time, with temperatures in kelvin.

A summary over a whole variable hides one band behind the others, and 50 K is only a fifth of a temperature.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lutgen.audit.differences import has_sound_table, relative_gap
from retrieval.release.reader import Release

_BAND_AXES = ("band", "emissive_band", "visible_band")
_NOTABLE = {"K": 1.0, "relative": 0.01, "absolute": 0.005, "class": 0.0}  # a node beyond this is counted
_FRACTIONS = ("emissivity", "transmittance", "gas_transmittance")  # near 0, a relative change in these means nothing
_FIT_POINTS = 40
_FIT_FROM_KELVIN = 250  # at 10.8 µm. Colder scenes emit so little at 3.7 µm that a fit's temperature means nothing


class Gap(NamedTuple):
    """One variable of both releases, in one band, at the nodes that they share."""

    table: str
    variable: str
    band: str | None
    measure: str  # a key of _NOTABLE
    first: xr.DataArray
    second: xr.DataArray


def _with_labelled_cases(table: xr.Dataset) -> xr.Dataset:
    """A study lists its clouds in a row. Label each by what it is, so that two studies are matched cloud by cloud."""
    if "cloud" not in table.dims:
        return table
    names = [name for name, values in table.data_vars.items() if values.dims == ("cloud",)]
    rows = zip(*(table[name].values.tolist() for name in names), strict=True)
    labels = [
        " ".join(cell if isinstance(cell, str) else f"{name} {cell:g}" for name, cell in zip(names, row, strict=True))
        for row in rows
    ]
    return table.drop_vars(names).assign_coords(cloud=labels).drop_duplicates("cloud")


def _measure(values: xr.DataArray) -> str:
    if values.attrs.get("units") == "K":
        return "K"
    if values.name in _FRACTIONS:
        return "absolute"
    return "class" if values.dtype.kind in "iu" and "units" not in values.attrs else "relative"


def _table_gaps(first: Release, second: Release, table: str) -> Iterator[Gap]:
    one, other = (_with_labelled_cases(release.table(table)) for release in (first, second))
    for name, values in one.data_vars.items():
        if name not in other or values.dtype.kind not in "fiu" or values.dims != other[name].dims:
            continue
        try:
            a, b = xr.align(values, other[name], join="inner", copy=False)
        except ValueError:  # `between_tables` names what cannot be compared
            continue
        if not a.size:
            continue
        axis = next((axis for axis in _BAND_AXES if axis in a.dims), None)
        for band in a[axis].values.tolist() if axis else [None]:
            chosen = {axis: band} if axis else {}
            yield Gap(f"{table}.nc", str(name), band, _measure(values), a.sel(chosen), b.sel(chosen))


def _thermal_fit_gaps(first: Release, second: Release) -> Iterator[Gap]:
    """The 3.7 µm emission that the two fits give, over the 10.8 µm temperatures that both were fitted to.

    It comes as a temperature, and as the reflectance π L / E that method `atbd` subtracts under an overhead sun.
    """
    names = [f"thermal_split_{name}" for name in ("a", "b", "c", "range")]
    releases = (first, second)
    for release in releases:
        is_sound = has_sound_table(release, "coefficients") and has_sound_table(release, "sensor")
        if not is_sound or names[0] not in release.table("coefficients"):
            return
    fits = xr.align(*(release.table("coefficients")[names] for release in releases), join="inner")
    if not fits[0]["thermal_split_a"].size:
        return
    spans = [
        release.responses["ir108"].brightness_temperature(fit["thermal_split_range"].values)
        for release, fit in zip(releases, fits, strict=True)
    ]
    coldest, warmest = np.maximum(*spans)[..., 0], np.minimum(*spans)[..., 1]
    nodes = np.linspace(coldest.min(), warmest.max(), _FIT_POINTS).round(1)
    window_kelvin = xr.DataArray(nodes, {"ir108": nodes})
    by_fit = fits[0]["thermal_split_a"]
    fitted = (by_fit.copy(data=coldest) <= window_kelvin) & (window_kelvin <= by_fit.copy(data=warmest))

    kelvin, reflectance = [], []
    for release, fit in zip(releases, fits, strict=True):
        window = window_kelvin.copy(data=release.responses["ir108"].radiance(nodes))
        emission = (fit["thermal_split_a"] * window + fit["thermal_split_b"]) * window + fit["thermal_split_c"]
        emission = emission.where(fitted)
        temperature = emission.copy(data=release.responses["swir37"].brightness_temperature(emission.values))
        kelvin.append(temperature.where(window_kelvin >= _FIT_FROM_KELVIN))
        reflectance.append(np.pi * emission / release.solar_irradiance("swir37"))
    yield Gap("coefficients.nc", "thermal fit", "swir37", "K", *kelvin)
    yield Gap("coefficients.nc", "thermal fit as reflectance", "swir37", "absolute", *reflectance)


def gaps_by_band(first: Release, second: Release) -> list[Gap]:
    """Each variable and band that differs at some node that both releases have."""
    gaps = [gap for table in first.table_names if second.has(table) for gap in _table_gaps(first, second, table)]
    gaps += _thermal_fit_gaps(first, second)
    return [gap for gap in gaps if (np.abs(gap.second.values.astype(float) - gap.first.values) > 0).any()]


def describe(gap: Gap) -> dict[str, Any]:
    """The sizes of the differences, and the worst node with the two values there."""
    a, b = gap.first.values, gap.second.values
    if gap.measure == "relative":
        size = relative_gap(a, b) if a.any() else relative_gap(b, a)
    elif gap.measure == "class":
        size = (a != b).astype(float)
    else:
        size = np.abs(b.astype(float) - a)
    worst = np.unravel_index(np.nanargmax(size), size.shape)
    size = size[np.isfinite(size)]  # a fit has no value outside its range
    median, p95, largest = np.percentile(size, [50, 95, 100]).tolist()
    return {
        "table": gap.table,
        "variable": gap.variable,
        "band": gap.band,
        "measure": gap.measure,
        "nodes": size.size,
        "notable": _NOTABLE[gap.measure],
        "nodes_beyond_notable": int((size > _NOTABLE[gap.measure]).sum()),
        "median": median,
        "p95": p95,
        "largest": largest,
        "at": {str(axis): gap.first[axis].values.tolist()[i] for axis, i in zip(gap.first.dims, worst, strict=True)},
        "values": [a[worst].item(), b[worst].item()],
    }
