"""Native level-1 files, through satpy, as a lazy scene on one grid and in our conventions."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.radiometry import sun_distance_factor
from retrieval.release.locate import Location
from retrieval.release.reader import Release
from retrieval.roles import EMISSIVE, ROLES, role_of
from retrieval.support.files import require_file

CHUNK = 1024
_UNUSED = ("vis04", "vis05", "wv73", "ir97", "ir133")  # read only for a release that has cubes for them
_ANGLE_NAMES = {
    "sza": ("solar_zenith_angle", "solar_zenith"),
    "saa": ("solar_azimuth_angle", "solar_azimuth"),
    "vza": ("satellite_zenith_angle", "sensor_zenith_angle", "observation_zenith"),
    "vaa": ("satellite_azimuth_angle", "sensor_azimuth_angle", "observation_azimuth"),
}
# These readers scale reflectance by the irradiance at 1 AU, and do not say so in an attribute.
_AT_ONE_AU = ("ahi_hsd", "ahi_hrit", "ahi_l1b_gridded_bin", "jami_hrit", "mtsat2-imager_hrit")


def _require_satpy() -> Any:
    try:
        import satpy
    except ImportError:
        raise InputError(
            "reading level-1 files needs satpy. Install lutgen with its extra: pip install '.[satpy]'."
        ) from None
    return satpy


def group_scans(paths: Sequence[Path], reader: str | None) -> tuple[str, list[list[Path]]]:
    """The reader, and the files of each scan."""
    for path in paths:
        require_file(path)
    _require_satpy()
    from satpy.readers.core.grouping import group_files

    from retrieval.inputs.level1.guess_reader import guess_reader

    reader = reader or guess_reader(paths)
    try:
        groups = group_files([str(path) for path in paths], reader=reader, time_threshold=20)
    except (ValueError, KeyError, ImportError) as error:
        raise InputError(f"satpy's reader '{reader}' cannot take these files: {error}") from None
    return reader, [[Path(name) for files in group.values() for name in files] for group in groups]


def read_scene(files: Sequence[Location], lut: Release | None = None, *, reader: str | None = None) -> xr.Dataset:
    """Read the level-1 files of one scan. Where several bands could fill a role, the release's nearest is taken."""
    reader, scans = group_scans([Path(file) for file in files], reader)
    if len(scans) != 1:
        raise InputError(f"these files hold {len(scans)} scans. Give the files of one.")
    satpy = _require_satpy()
    try:
        with satpy.config.set(download_aux=False):
            return _read(satpy.Scene(filenames=[str(path) for path in scans[0]], reader=reader), reader, lut)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, ImportError, RuntimeError) as error:
        raise InputError(f"satpy's reader '{reader}' failed on these files: {error}") from None


def _choose(scan: Any, lut: Release | None) -> dict[str, Any]:
    """For each role, the nearest band at its coarsest resolution."""
    candidates: dict[str, list[Any]] = {}
    for dataset in scan.available_dataset_ids():
        role = dataset.get("wavelength") and role_of(dataset["wavelength"].central)
        calibration = getattr(dataset.get("calibration"), "name", None)
        wanted = role and (role not in _UNUSED or (lut is not None and role in lut.bands))
        if role and wanted and calibration == ("brightness_temperature" if role in EMISSIVE else "reflectance"):
            candidates.setdefault(role, []).append(dataset)
    chosen = {}
    for role, datasets in candidates.items():
        target = lut.responses[role].centre_um if lut and role in lut.responses else ROLES[role].ideal
        chosen[role] = min(datasets, key=lambda d: (abs(d["wavelength"].central - target), -(d.get("resolution") or 0)))
    return {role: chosen[role] for role in ROLES if role in chosen}


def _read(scan: Any, reader: str, lut: Release | None) -> xr.Dataset:
    bands, offered = _choose(scan, lut), set(scan.available_dataset_names())
    if not bands:
        raise InputError(f"none of the bands that reader '{reader}' finds in these files has a role.")
    angles = {ours: name for ours, names in _ANGLE_NAMES.items() for name in names if name in offered}
    angles = angles if len(angles) == len(_ANGLE_NAMES) else {}
    scan.load(list(bands.values()))
    if unread := [dataset["name"] for dataset in bands.values() if dataset not in scan]:
        raise InputError(f"reader '{reader}' could not read {', '.join(unread)}. Is a file damaged?")
    area = scan.coarsest_area()
    scan.load(
        list(angles.values()), resolution=max(dataset.get("resolution") or 0 for dataset in bands.values()) or "*"
    )
    if not scan.all_same_area:
        scan = scan.resample(area, resampler="native")
    time = scan.start_time + (scan.end_time - scan.start_time) / 2

    def plain(array: Any, **attrs: Any) -> xr.Variable:
        values = xr.Variable(("y", "x"), getattr(array, "data", array), attrs).astype(np.float32)
        return values.chunk(CHUNK)

    template = scan[next(iter(bands.values()))].chunk(CHUNK).assign_attrs(start_time=time)
    geometry = {ours: scan[name] for ours, name in angles.items()} or _computed_angles(template)
    scene = xr.Dataset({name: plain(values) for name, values in geometry.items()})
    sun: Any = np.cos(np.radians(scene["sza"].variable))
    for role, dataset in bands.items():
        band = scan[dataset]
        values = plain(band)
        if role not in EMISSIVE:
            values = values / np.float32(100 * _irradiance_factor(band, reader, time))
            if "sunz_corrected" not in (band.attrs.get("modifiers") or ()):
                values = values / sun.where(sun > 0)
        scene[role] = plain(values, wavelength_um=float(dataset["wavelength"].central), band_name=dataset["name"])
    lon, lat = (plain(values) for values in area.get_lonlats(chunks=CHUNK))
    coords = {"lat": lat.where(np.isfinite(lat)), "lon": lon.where(np.isfinite(lon)), "time": np.datetime64(time, "ns")}
    attrs = {
        "platform": str(template.attrs.get("platform_name")),
        "sensor": str(template.attrs.get("sensor")),
        "reader": reader,
    }
    return scene.assign_coords(coords).assign_attrs(attrs)


def _computed_angles(band: xr.DataArray) -> dict[str, xr.DataArray]:
    from satpy.modifiers.angles import get_angles

    return dict(zip(("vaa", "vza", "saa", "sza"), get_angles(band), strict=True))


def _irradiance_factor(band: xr.DataArray, reader: str, time: Any) -> float:
    applied = band.attrs.get("sun_earth_distance_correction_applied", reader not in _AT_ONE_AU)
    return 1.0 if applied else float(sun_distance_factor(time.timetuple().tm_yday))
