"""The land's reflectance: the second darkest of many scenes, by time of day (Appendix 2.2.2, after Fukuda et al. 2013).

The darkest may be a cloud's shadow. Where even the second darkest is brighter in the blue than in the red, haze never
lifted, and the modified Kaufman method takes over: a quartic in the NDVI, fitted to the pixels that are not suspect.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from retrieval.aerosol.chain import BANDS, shared_cubes
from retrieval.aerosol.table import AerosolCube
from retrieval.errors import InputError
from retrieval.flags import Surface
from retrieval.inputs import conform
from retrieval.inputs.ancillary import require_same_grid, with_fields
from retrieval.inputs.blocks import Pixels, map_pixels
from retrieval.inputs.composite import at_time_of_day, slot_of
from retrieval.inputs.defaults import is_land
from retrieval.inputs.screen import screen
from retrieval.release.reader import Release

FEWEST_CLEAN = 30
_SLOT_MINUTES = 60


def _corrected(cubes: dict[str, AerosolCube], pixels: Pixels) -> Pixels:
    """The albedo that would give each measurement under air with no aerosol. NaN over sea and cloud."""
    screen(pixels)
    land, cube = pixels["land"] if "land" in pixels else is_land(pixels), next(iter(cubes.values()))
    use = np.all([cube.covers(name, pixels[name]) for name in ("sza", "vza", "raa")], axis=0) & (land == 1)
    use &= pixels.get("cloud_mask", np.zeros(1)) == 0
    found = {band: np.full(use.shape, np.nan) for band in cubes}
    for band, cube in cubes.items() if use.any() else ():
        path, total, _ = (
            plane[:, 0, 0] for plane in cube.planes(*(pixels[name][use] for name in ("sza", "vza", "raa")))
        )
        rise = pixels[band][use] - path
        found[band][use] = rise / (total + cube.spherical_albedo[0, 0] * rise)
    return found


def _kaufman(albedo: dict[str, np.ndarray]) -> np.ndarray:
    """Replace the suspect pixels in place, and return where they are. With nothing to fit to they become NaN."""
    if not {"vis04", "vis06"} <= albedo.keys():
        return np.zeros(next(iter(albedo.values())).shape, bool)
    infrared = albedo.get("vis08", np.nan)
    ndvi, suspect = (infrared - albedo["vis06"]) / (infrared + albedo["vis06"]), albedo["vis04"] > albedo["vis06"]
    clean = ~suspect & np.isfinite(ndvi + sum(albedo.values()))
    for band in (band for band in BANDS[Surface.LAND] if band in albedo):
        fitted = np.full(ndvi.shape, np.nan)
        if np.unique(ndvi[clean]).size >= FEWEST_CLEAN:
            inside = (ndvi >= ndvi[clean].min()) & (ndvi <= ndvi[clean].max())
            fitted[inside] = np.polynomial.Polynomial.fit(ndvi[clean], albedo[band][clean], 4)(ndvi[inside])
        albedo[band][suspect] = fitted[suspect]
    return suspect


def surface_composite(scenes: Iterable[xr.Dataset], lut: Release) -> xr.Dataset:
    """`albedo_<role>` for each hour of the day, from scenes on one grid. NaN where fewer than two were clear."""
    darkest: dict[int, dict[str, np.ndarray]] = {}
    first = None
    for scene in scenes:
        cubes, places = shared_cubes(scene, lut), ["land"] if "land" in scene else ["lat", "lon"]
        conform.require(scene, places, "without 'land', telling land from sea")
        if first is None:
            first, bands = scene[next(iter(cubes))].drop_vars("time", errors="ignore"), list(cubes)
        conform.require(scene, bands, "like the first scene, each one of the composite")
        require_same_grid(first.to_dataset(), scene, [bands[0]], "a scene of the composite")
        fields = conform.fields(scene, ["sza", "vza", *conform.azimuth_names(scene), *places, "cloud_mask", *cubes])
        seen = xr.Dataset(map_pixels(partial(_corrected, cubes), fields, dict.fromkeys(cubes, np.float32))).compute()
        two = darkest.setdefault(
            slot_of(scene, _SLOT_MINUTES), {band: np.full((2, *first.shape), np.nan, np.float32) for band in bands}
        )
        for band in bands:
            two[band] = np.sort([*two[band], seen[band].transpose(*first.dims).values], axis=0)[:2]
    if first is None:
        raise InputError("a surface composite needs scenes.")
    slots, dims = sorted(darkest), ("slot", *first.dims)
    albedos = [{band: two[1] for band, two in darkest[slot].items()} for slot in slots]
    fallback = np.array([_kaufman(albedo) for albedo in albedos], np.int8)
    attrs = {
        "title": "Surface reflectance composite",
        "slot_minutes": _SLOT_MINUTES,
        "release_id": lut.id,
        "format_version": 1,
    }
    composite = xr.Dataset(
        {f"albedo_{band}": (dims, np.array([a[band] for a in albedos])) for band in bands}, first.coords, attrs
    )
    composite["kaufman"] = (
        dims,
        fallback,
        {"long_name": "1 where the modified Kaufman method replaced the second minimum"},
    )
    composite["slot"] = ("slot", np.array(slots, np.int32), {"long_name": "time of day, UTC", "units": "minute"})
    return conform.describe(composite)


def with_surface(scene: xr.Dataset, composite: xr.Dataset) -> xr.Dataset:
    """Add the composite's albedos for the scene's time of day."""
    albedos = at_time_of_day(scene, composite, "albedo_", "surface")
    return with_fields(scene, albedos, list(map(str, albedos.data_vars)), "the composite")
