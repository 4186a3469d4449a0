"""Adding ancillary fields to a scene, from files on its own grid or on a latitude-longitude grid."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.inputs import gases
from retrieval.inputs.sources import open_ours
from retrieval.inputs.variables import KNOWN
from retrieval.roles import ROLES
from retrieval.support.terminal import say

ANCILLARY = tuple(
    name for name in KNOWN if name not in (*ROLES, "sza", "vza", "raa", "saa", "vaa", "lat", "lon", "time", "aot")
)
MAX_HOURS_APART = 12
_PLACE, _LASTING = ("lat", "lon"), ("albedo_", "clear_", "land")  # the last hold for longer
_SAME_PLACE = 0.02  # degrees


def add_ancillary(scene: xr.Dataset, files: str | Path | Iterable[str | Path]) -> xr.Dataset:
    """Return the scene with the fields of one file or of several."""
    for path in [files] if isinstance(files, str | Path) else files:
        scene = with_file(scene, Path(path))
    return scene


def with_file(scene: xr.Dataset, path: Path) -> xr.Dataset:
    """The file's fields replace the scene's own. One of our products gives its cloud mask alone."""
    data = open_ours(path)
    is_product = "status" in data and ("release_id" in data.attrs or "release_id" in data)
    names = [name for name in (["cloud_mask"] if is_product else ANCILLARY) if name in data.data_vars]
    gas_names = [] if is_product else [name for name in gases.NAMES if name in data.data_vars]
    if not names and not gas_names:
        raise InputError(
            f"{path}: has no ancillary field, such as cloud_mask, albedo_vis06, surface_temperature or tpw."
        )
    if names:
        scene = with_fields(scene, _at_time(data, scene, names, path), names, path)
    for name in gas_names:
        try:
            gases.numbers(data[name], name)
            scene = with_fields(scene, _at_time(data, scene, [name], path), [name], path)
            names.append(name)
        except InputError as reason:
            if not names and name == gas_names[-1]:
                raise InputError(f"'{name}' of {path} cannot be used: {reason}") from None
            say(f"'{name}' of {path} is not used: {reason}")
    say(f"from {path}: {', '.join(names)}")
    return scene


def with_fields(scene: xr.Dataset, data: xr.Dataset, names: list[str], source: object) -> xr.Dataset:
    regular = all(name in data.indexes for name in _PLACE)
    gridded = regular and not all(
        name in scene.indexes and scene.indexes[name].equals(data.indexes[name]) for name in _PLACE
    )
    if not gridded:
        require_same_grid(scene, data, names, source)
    if {"temperature_profile", "humidity_profile"} & set(names) and "pressure_level" in data.indexes:
        scene = _on_levels(scene, data["pressure_level"].values, names, source)
    return scene.assign(
        {name: _nearest(data[name], scene, source) if gridded else data[name].variable for name in names}
    )


def _on_levels(scene: xr.Dataset, levels: np.ndarray, names: list[str], source: object) -> xr.Dataset:
    """The scene, ready for profiles on these levels. Its profiles share one set, which the temperature decides."""
    if "pressure_level" in scene.indexes and np.array_equal(np.sort(scene["pressure_level"]), np.sort(levels)):
        return scene.sel(pressure_level=levels)
    if "temperature_profile" in scene.variables and "temperature_profile" not in names:
        raise InputError(f"{source}: its levels are not those of the temperature profile.")
    if "humidity_profile" in scene.variables and "humidity_profile" not in names:
        say(f"the humidity profile given earlier is not used: its levels are not those of {source}")
    return scene.drop_dims("pressure_level", errors="ignore").assign_coords(pressure_level=levels)


def _at_time(data: xr.Dataset, scene: xr.Dataset, names: list[str], path: Path) -> xr.Dataset:
    if "time" not in data.variables or "time" in scene.dims or data["time"].dims not in ((), ("time",)):
        return data
    times = np.atleast_1d(data["time"].values)
    dated = (
        "time" in scene.variables and scene["time"].size == 1 and times.dtype.kind == scene["time"].dtype.kind == "M"
    )
    if times.size > 1 and not dated:
        raise InputError(f"{path}: has several times, and the input has no single time to choose by. Give one time.")
    apart = np.abs(times - scene["time"].values.ravel()[0]) / np.timedelta64(1, "h") if dated else np.zeros(1)
    if apart.min() > MAX_HOURS_APART and not all(name.startswith(_LASTING) for name in names):
        raise InputError(
            f"{path}: its nearest time is {apart.min():.0f} h from the scene's; at most {MAX_HOURS_APART} are taken."
        )
    return data.isel(time=int(apart.argmin()), missing_dims="ignore")


def require_same_grid(scene: xr.Dataset, data: xr.Dataset, names: list[str], source: object) -> None:
    for name in names:
        sizes = {dim: size for dim, size in data[name].sizes.items() if dim != "pressure_level"}
        if any(scene.sizes.get(dim) != size for dim, size in sizes.items()):
            raise InputError(
                f"{source}: '{name}' has the shape {sizes}, but the scene has {dict(scene.sizes)}. "
                "Give it on the scene's grid, or on a regular grid with the coordinates lat and lon."
            )
    for name in _PLACE:
        if name in scene.variables and name in data.variables and scene[name].sizes == data[name].sizes:
            sample = {dim: slice(None, None, max(1, size // 8)) for dim, size in scene[name].sizes.items()}
            apart = (scene[name].variable.isel(sample).to_base_variable() - data[name].variable.isel(sample)).values
            if (np.abs((apart + 180) % 360 - 180) > _SAME_PLACE).any():
                raise InputError(f"{source}: has the scene's shape, but its pixels lie elsewhere or in another order.")


def _index(nodes: np.ndarray, values: np.ndarray, periodic: bool) -> np.ndarray:
    """The nearest of increasing nodes; −1 more than a cell beyond them."""
    cell, count = np.diff(nodes).max(initial=0), nodes.size
    if periodic:
        values = (values - nodes[0] + cell / 2) % 360 + nodes[0] - cell / 2
    index = np.minimum(np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values), count - 1)
    return np.where(np.abs(nodes[index] - values) <= cell, index, -1)


def _nearest(field: xr.DataArray, scene: xr.Dataset, source: object) -> xr.Variable:
    """Pixels beyond the grid get NaN, and so a status."""
    if not {"lat", "lon"} <= set(scene.variables):
        raise InputError(f"{source}: is on a latitude-longitude grid, but the input has no 'lat' and 'lon'.")
    if "lat" not in field.dims and "lon" not in field.dims:
        return field.variable
    extra = [dim for dim in field.dims if dim not in ("lat", "lon")]
    if extra not in ([], ["pressure_level"]) or field.ndim - len(extra) != 2:
        raise InputError(f"{source}: '{field.name}' has the dimensions {field.dims}. Give it over lat and lon.")
    field = field.sortby(["lat", "lon"]).transpose("lat", "lon", ...)
    values, lats, lons = field.values.astype(np.float32), field["lat"].values, field["lon"].values

    def pick(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        row, column = np.broadcast_arrays(_index(lats, lat, False), _index(lons, lon, True))
        picked = values[row, column]
        picked[(row < 0) | (column < 0)] = np.nan
        return picked

    picked = xr.apply_ufunc(
        pick,
        scene["lat"].variable.to_base_variable(),
        scene["lon"].variable.to_base_variable(),
        output_core_dims=[extra],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": {dim: field.sizes[dim] for dim in extra}},
    )
    picked.attrs = {
        key: value for key, value in field.attrs.items() if not key.startswith("flag_") or "flag_values" in field.attrs
    }
    return picked
