"""`retrieve_aerosol`: optical thickness at 500 nm, by Equation A2.9 of Kikuchi (2018)."""

import json
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import xarray as xr

from retrieval.aerosol import estimation as e
from retrieval.aerosol.ocean import GLINT_CONE, cone_angle, glint
from retrieval.aerosol.table import AerosolCube
from retrieval.errors import InputError
from retrieval.flags import NONE, Surface, flag_attrs
from retrieval.inputs import conform
from retrieval.inputs.blocks import Pixels, map_pixels
from retrieval.inputs.defaults import is_land
from retrieval.inputs.screen import screen
from retrieval.inputs.table import standard_names
from retrieval.products.join import classes, make_product, quantity
from retrieval.release.locate import Location
from retrieval.release.reader import Release, open_release

BANDS = {Surface.SEA: ("vis06", "vis08"), Surface.LAND: ("vis04", "vis05", "vis06")}
WIND_SPEED = 6.0  # m/s, where none is given
NOISE_FLOOR = 0.0005
SURFACE_SIGMA = {Surface.SEA: 0.001, Surface.LAND: 0.005}  # of the surface's reflectance
SAME_GROUND_HPA = 50  # the table has the Rayleigh scattering of one surface pressure
POOR_FIT = 5  # standard deviations


class AerosolStatus(IntEnum):
    OK = 0
    CLOUDY = 1
    NIGHT = 2
    MISSING_INPUT = 3
    INVALID_INPUT = 4
    GEOMETRY_OUTSIDE_TABLE = 5
    OUTSIDE_TABLE = 6
    GLINT = 7
    NO_SURFACE = 8  # land with no surface reflectance
    NOT_CONVERGED = 9


VARIABLES = {
    "aot": quantity(
        "1", "aerosol optical thickness at 500 nm", "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"
    ),
    "aot_uncertainty": quantity("1", "one standard deviation of aot"),
    "fine_fraction": quantity("1", "the fine mode's share of aot"),
    "distance": quantity("1", "misfit of the bands, in standard deviations"),
    "land": classes(flag_attrs(Surface, "surface")),
    "status": classes(flag_attrs(AerosolStatus, "outcome of the aerosol retrieval")),
}


@dataclass(frozen=True)
class _Chain:
    cubes: dict[str, AerosolCube]
    errors: dict[str, float]  # relative, of measurement and table together
    surface_pressure: float  # the table's

    def __call__(self, pixels: Pixels) -> Pixels:
        impossible = np.any([np.zeros(pixels["sza"].shape, bool), *screen(pixels).values()], axis=0)
        land, cube = pixels["land"] if "land" in pixels else is_land(pixels), next(iter(self.cubes.values()))
        cloud, geometry = pixels.get("cloud_mask", 0 * pixels["sza"]), [pixels[name] for name in ("sza", "vza", "raa")]
        reasons = {
            AerosolStatus.CLOUDY: cloud == 1,
            AerosolStatus.NIGHT: pixels["sza"] >= 90,
            AerosolStatus.MISSING_INPUT: np.isnan(sum(geometry) + land + cloud),
            AerosolStatus.GEOMETRY_OUTSIDE_TABLE: ~np.all(
                [cube.covers(name, pixels[name]) for name in ("sza", "vza", "raa")], axis=0
            ),
            AerosolStatus.OUTSIDE_TABLE: np.abs(pixels.get("surface_pressure", np.nan * land) - self.surface_pressure)
            > SAME_GROUND_HPA,
            AerosolStatus.GLINT: (land == Surface.SEA) & (cone_angle(*geometry) < GLINT_CONE),
        }
        status, found = (
            np.select(list(reasons.values()), list(reasons), AerosolStatus.OK),
            np.full((e.RESULTS, land.size), np.nan),
        )
        for surface in Surface:
            chosen = np.flatnonzero((status == AerosolStatus.OK) & (land == surface))
            if chosen.size:
                status[chosen], found[:, chosen] = self._solve(
                    {name: values[chosen] for name, values in pixels.items()}, surface
                )
        status[impossible & np.isin(status, (AerosolStatus.MISSING_INPUT, AerosolStatus.NO_SURFACE))] = (
            AerosolStatus.INVALID_INPUT
        )
        good = np.where(status == AerosolStatus.OK, found, np.nan)
        values = {"aot": good[e.AOT], "aot_uncertainty": good[e.AOT_SIGMA], "fine_fraction": good[e.FRACTION]}
        return values | {"distance": found[e.DISTANCE], "land": np.nan_to_num(land, nan=NONE), "status": status}

    def _solve(self, own: Pixels, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
        bands, size = [band for band in BANDS[surface] if band in self.cubes], own["sza"].size
        found, geometry, misfits = np.full((e.RESULTS, size), np.nan), (own["sza"], own["vza"], own["raa"]), []
        if not bands:
            return np.full(size, AerosolStatus.MISSING_INPUT), found
        albedos = [own.get(f"albedo_{band}", np.full(size, np.nan if surface else 0.0)) for band in bands]
        albedos = (
            albedos if surface else [np.nan_to_num(albedo) for albedo in albedos]
        )  # a composite leaves the sea blank
        mirror = glint(*geometry, own.get("wind_speed", np.array(WIND_SPEED))) * (surface == Surface.SEA)
        for band, albedo in zip(bands, albedos, strict=True):
            cube, a, seen = self.cubes[band], albedo[:, None, None], own[band][:, None, None]
            path, total, direct = cube.planes(*geometry)
            model = path + total * a / (1 - cube.spherical_albedo * a) + direct * mirror[:, None, None]
            sigma = np.sqrt(
                (self.errors[band] * seen) ** 2 + NOISE_FLOOR**2 + (SURFACE_SIGMA[surface] * total[:, :1, :1]) ** 2
            )
            misfits.append((model - seen) / sigma)
        planes = np.stack(misfits, axis=1)
        ready = np.isfinite(planes.sum(axis=(1, 2, 3)))
        found[:, ready] = e.estimate(planes[ready], cube.axes[0], cube.axes[1], cube.cot_offset)
        at_end = (found[e.AOT] <= e.LOWEST_AOT) | (found[e.AOT] >= cube.nodes["cot"][-1] - 1e-6)
        reasons = {
            AerosolStatus.NO_SURFACE: np.isnan(np.sum(albedos, axis=0)),
            AerosolStatus.MISSING_INPUT: ~ready,
            AerosolStatus.OUTSIDE_TABLE: at_end | (found[e.DISTANCE] > POOR_FIT),
            AerosolStatus.NOT_CONVERGED: found[e.CONVERGED] != 1,
        }
        return np.select(list(reasons.values()), list(reasons), AerosolStatus.OK), found


def shared_cubes(scene: xr.Dataset, lut: Release) -> dict[str, AerosolCube]:
    conform.require(scene, ("sza", "vza"), "the retrieval")
    tabulated = lut.bands if lut.has("aerosol") else ("vis04", "vis05", "vis06", "vis08")
    cubes: dict[str, AerosolCube] = {
        band: AerosolCube(lut, band)
        for band in ("vis04", "vis05", "vis06", "vis08")
        if band in scene and band in tabulated
    }
    if not cubes:
        raise InputError(f"the input has none of the bands of release {lut.label}: {', '.join(tabulated)}.")
    conform.require_fitting_bands(scene, lut, cubes)
    return cubes


def retrieve_aerosol(
    scene: xr.Dataset, lut: Release | Location, *, noise: float = 0.02, cores: int | None = None
) -> xr.Dataset:
    """Return the scene with `aot` and its uncertainty added. A scene backed by dask gives a lazy product.

    An image needs a `cloud_mask`; a table without one is taken as clear. Land needs `albedo_<role>`.
    """
    lut, scene = lut if isinstance(lut, Release) else open_release(lut), standard_names(scene)
    cubes = shared_cubes(scene, lut)
    if not 0 <= noise < 1:
        raise InputError("noise is a fraction, from 0 to below 1.")
    if "cloud_mask" not in scene and scene[next(iter(cubes))].ndim > 1:
        raise InputError(
            "an image needs a 'cloud_mask'. Run `retrieve clouds` on it, and give the product as --ancillary."
        )
    places = ["land"] if "land" in scene else ["lat", "lon"]
    conform.require(scene, places, "without 'land', telling land from sea")
    names = [
        "sza",
        "vza",
        *conform.azimuth_names(scene),
        *places,
        "cloud_mask",
        "wind_speed",
        "surface_pressure",
        *cubes,
    ]
    fields = conform.fields(scene, names + [f"albedo_{band}" for band in cubes])
    ground = float(lut.table("aerosol").attrs["surface_pressure_hpa"])
    stored = lut.manifest["checks"]["interpolation"]["errors"]
    chain = _Chain(cubes, {band: float(np.hypot(noise, stored[band]["aerosol"]["rms"])) for band in cubes}, ground)
    results = map_pixels(chain, fields, {name: kind for name, (kind, _) in VARIABLES.items()}, cores)
    defaults = {
        "wind_speed": f"{WIND_SPEED:g} m/s",
        "surface_pressure": f"{ground:g} hPa, as in the release",
        "land": "the GLOBE land mask",
        "cloud_mask": "every pixel is taken as clear",
    }
    attrs = {
        "title": "Aerosol optical thickness",
        "noise": noise,
        "defaults": json.dumps({k: v for k, v in defaults.items() if k not in fields}),
    }
    attrs |= {
        f"bands_{surface.name.lower()}": " ".join(b for b in bands if b in cubes) or "none"
        for surface, bands in BANDS.items()
    }
    return make_product(scene, results, VARIABLES, lut, attrs, replaces=("land",))
