"""The ground under the joint retrieval: its albedo in each band and its temperature, with their uncertainties.

The albedo mixes four spectra:

    A = s · snow + (1 − s) · (L · land + (1 − L) · sea),    land = vegetation + b · (soil − vegetation)

L is the pixel's share of land, b the bare share of that land, and s the share that looks white. An error in one of
them moves all bands together, and is returned as a pattern. In an emissive band, A is 1 − emissivity.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from retrieval.clouds.joint.ground_land import brightening
from retrieval.clouds.joint.ground_priors import GroundPriors, spectrum_at
from retrieval.clouds.joint.ground_sea import Sea
from retrieval.clouds.joint.ground_snow import MELTING, SnowFinder, ramp
from retrieval.geometry import NIGHT_SZA
from retrieval.inputs import conform, optional
from retrieval.inputs.blocks import Pixels
from retrieval.inputs.lakes import lake_around
from retrieval.inputs.land import land_around
from retrieval.radiometry import SOLAR_BELOW_UM
from retrieval.roles import ROLES

__all__ = ["Ground", "GroundPrior", "GroundPriors", "ground_fields"]

_UNKNOWN_LAND = 0.5
_LAKE_AS_SEA = 0.5  # a lake may be open water, or silty, frozen or dry. So it is taken as either
_BRIGHTEST_SEA = 0.1  # ground with a higher given albedo is land
_BLURRED_SHADOWS = 0.5  # of land's brightening, the share that is left in light that a cloud has scattered once
_VISIBLE_BELOW_UM = ROLES["vis06"].high


class GroundPrior(NamedTuple):
    """The albedo's covariance between bands is diag(sigma²) + Σ pattern patternᵀ."""

    albedo: np.ndarray  # [band, pixel]
    sigma: np.ndarray  # [band, pixel]
    patterns: np.ndarray  # [pattern, band, pixel]: one σ of brightness and coast, of snow, and of bare soil
    glint: np.ndarray  # [band, pixel]: the reflectance from the sun's beam into the view, less the albedo
    glint_blurred: np.ndarray  # [band, pixel]: the same for light that a cloud has scattered once
    glint_sigma: np.ndarray  # [band, pixel]: a pattern too
    temperature: np.ndarray  # [pixel], K
    temperature_sigma: np.ndarray
    land: np.ndarray  # [pixel]: L
    snow: np.ndarray  # [pixel]: s


def ground_fields(scene: xr.Dataset, bands: Iterable[str], others: conform.Fields) -> conform.Fields:
    """What the scene says of the ground. Albedos are named `given_albedo_<band>`, to tell them from defaults."""
    pixel_dims = {dim for field in others.values() for dim in field.dims}
    found = conform.Fields()
    for name in ("lat", "lon", "wind_speed"):
        if name in scene.variables and scene[name].dtype.kind in "fiu" and set(scene[name].dims) <= pixel_dims:
            found |= conform.fields(scene, [name])
    snow = optional.usable(scene, "snow")
    if snow is not None and set(snow.dims) <= pixel_dims:
        found["snow"] = snow.variable.to_base_variable()
    albedos = conform.fields(scene, [f"albedo_{band}" for band in dict.fromkeys([*bands, "vis06"])])
    return found | {f"given_{name}": albedo for name, albedo in albedos.items()}


class Ground:
    def __init__(self, priors: GroundPriors, centres_um: Mapping[str, float], given: Collection[str]) -> None:
        """`centres_um` has the bands, in the order of the results. `given` names the scene's fields."""
        self._priors, self._bands, self._given = priors, list(centres_um), set(given)
        centres = np.array(list(centres_um.values()))
        self._is_solar = (centres < SOLAR_BELOW_UM)[:, None]
        self._sea = Sea(priors.sea, centres)
        self._snow_finder = SnowFinder(priors.snow, centres_um)
        self._vegetation, self._bare, self._snow, self._snow_sigma = (
            spectrum_at(spectrum, centres)[:, None]
            for spectrum in (priors.land.vegetation, priors.land.bare, priors.snow.albedo, priors.snow.sigma)
        )
        self._relative_sigma = spectrum_at(priors.land.relative_sigma, centres)[:, None]
        self._kernel_weights = [
            spectrum_at(spectrum, centres)[:, None] * self._is_solar
            for spectrum in (priors.land.volume_kernel, priors.land.geometric_kernel)
        ]
        # A visible albedo tells of the other bands, even where the scene lacks its band.
        known_um = {"vis06": ROLES["vis06"].ideal, **centres_um}
        self._given_um = {band: centre for band, centre in known_um.items() if f"given_albedo_{band}" in given}

    @property
    def words(self) -> dict[str, str]:
        """What stands in for each absent input."""
        words = {}
        if "land" not in self._given:
            words["land"] = (
                "the GLOBE land mask and GSHHG's lakes" if {"lat", "lon"} <= self._given else "unknown: land or sea"
            )
        if "snow" not in self._given:
            words["snow"] = "recognised by day, and otherwise allowed for where the ground is cold"
        if "wind_speed" not in self._given:
            words["wind_speed"] = f"{self._priors.sea.wind_speed:g} m/s"
        for band, is_solar in zip(self._bands, self._is_solar[:, 0], strict=True):
            if is_solar and band not in self._given_um:
                words[f"albedo_{band}"] = "typical of sea, land or snow, and as uncertain as they vary"
        return words

    def prior(self, pixels: Pixels) -> GroundPrior:
        """For pixels that `Surroundings.prepare` has screened and filled."""
        priors = self._priors
        given = {band: _possible(pixels[f"given_albedo_{band}"]) for band in self._given_um}
        given_visible = np.full_like(pixels["sza"], np.nan)
        for band, albedo in given.items():
            if self._given_um[band] < _VISIBLE_BELOW_UM:
                given_visible = np.where(np.isnan(given_visible), albedo, given_visible)

        # 1. The shares of land, of snow and of bare soil.
        land, is_unknown = self._land(pixels, given_visible)
        land_sigma = np.sqrt(land * (1 - land))  # as if the pixel were wholly the one or the other
        temperature_sigma = self._temperature_sigma(pixels, land, land_sigma)
        snow, snow_sigma = self._snow_finder.find(pixels, land, given_visible, temperature_sigma)
        bare, bare_sigma = self._bare_share(given, (snow == 0) & (land > 0))

        # 2. Their mixture.
        sea = self._sea.light(pixels)
        soil = self._vegetation + bare * (self._bare - self._vegetation)
        snow_free = sea.albedo + land * (soil - sea.albedo)
        albedo = snow_free + snow * (self._snow - snow_free)
        open_land, open_sea = (1 - snow) * land, (1 - snow) * (1 - land)

        # 3. Its errors.
        soil_variance = priors.land.sigma**2 + (self._relative_sigma * soil) ** 2
        sigma = np.sqrt(open_land * soil_variance + open_sea * self._sea.sigma**2 + snow * self._snow_sigma**2)
        by_coast = (1 - snow) * land_sigma * (soil - sea.albedo - np.minimum(sea.direct, 0))
        by_shading = priors.land.brightness_sigma * self._is_solar * open_land * soil
        by_brightness = np.sqrt(by_coast**2 + by_shading**2 + (open_sea * sea.haze) ** 2)
        by_snow = snow_sigma * (self._snow - snow_free)
        by_soil = open_land * bare_sigma * (self._bare - self._vegetation)

        # 4. A given albedo replaces the mixture. Over snow it is only an upper limit, since trees and patches hide it.
        for index, band in enumerate(self._bands):
            if band in given:
                told = np.isfinite(given[band]) & (snow == 0)
                albedo[index] = np.where(told, given[band], albedo[index])
                sigma[index, told] = priors.given_albedo_sigma
                by_soil[index, told] = 0
                shading = priors.given_brightness_sigma * land * given[band]
                by_coast_here = np.where(is_unknown, 0, by_coast[index])
                shaded = np.sqrt(shading**2 + by_coast_here**2 + (open_sea * sea.haze[index]) ** 2)
                by_brightness[index, told] = shaded[told]

        # 5. What the direct beam sees besides: glint, and land's shadows. Unknown ground gets neither, but may glint.
        known_sea = np.where(is_unknown, 0, open_sea)
        lit_land = np.where(is_unknown, 0, open_land) * (pixels["sza"] < NIGHT_SZA)
        by_angles = lit_land * np.where(snow > 0, soil, albedo) * brightening(pixels, *self._kernel_weights)
        glints = [
            np.maximum(known_sea * excess + kept * by_angles, -albedo)
            for excess, kept in ((sea.direct, 1), (sea.blurred, _BLURRED_SHADOWS))
        ]
        glint_sigma = np.hypot(open_sea * sea.direct_sigma, (1 - snow) * land_sigma * np.maximum(sea.direct, 0))
        glint_sigma += priors.land.kernel_sigma * np.abs(by_angles)

        expected = pixels["surface_temperature"]
        temperature = expected - snow * np.maximum(expected - MELTING, 0)
        patterns = np.stack([by_brightness, by_snow, by_soil])
        results = (albedo, sigma, patterns, *glints, glint_sigma, temperature, temperature_sigma, land, snow)
        return GroundPrior(*(values.astype(np.float32, copy=False) for values in results))

    def _land(self, pixels: Pixels, given_visible: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of land, and where nothing tells it. At a coast, a given `land` counts for half."""
        land = pixels["land"] if "land" in self._given else np.full_like(pixels["sza"], np.nan)
        if "lat" in pixels and "lon" in pixels:
            radius_km = self._priors.position_km / np.cos(np.radians(pixels["vza"]))
            mapped = land_around(pixels["lat"], pixels["lon"], radius_km)
            mapped *= 1 - _LAKE_AS_SEA * lake_around(pixels["lat"], pixels["lon"])
            is_coast = (mapped > 0) & (mapped < 1)
            land = np.where(np.isnan(land), mapped, np.where(is_coast, (land + mapped) / 2, land))
        land = np.where(np.isnan(land) & (given_visible > _BRIGHTEST_SEA), 1, land)
        is_unknown = np.isnan(land)
        return np.where(is_unknown, _UNKNOWN_LAND, land).astype(np.float32), is_unknown

    def _bare_share(self, given: Pixels, is_open_land: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """b and its σ: the mean of its prior and of what each given albedo says, weighted by their precisions."""
        land = self._priors.land
        precision = np.full(is_open_land.shape, land.bare_share_sigma**-2, np.float32)
        weighted = precision * land.bare_share
        for band, albedo in given.items():
            vegetation, bare, relative_sigma = (
                spectrum_at(spectrum, np.array(self._given_um[band]))
                for spectrum in (land.vegetation, land.bare, land.relative_sigma)
            )
            variance = self._priors.given_albedo_sigma**2 + land.sigma**2
            variance += (relative_sigma**2 + land.brightness_sigma**2) * albedo**2
            tells = is_open_land & np.isfinite(albedo)
            precision += np.where(tells, (bare - vegetation) ** 2 / variance, 0)
            weighted += np.where(tells, (bare - vegetation) * (albedo - vegetation) / variance, 0)
        return np.maximum(weighted / precision, 0), precision**-0.5

    def _temperature_sigma(self, pixels: Pixels, land: np.ndarray, land_sigma: np.ndarray) -> np.ndarray:
        priors = self._priors.temperature
        at_sea: np.ndarray | float
        on_land: np.ndarray | float
        if "surface_temperature" in self._given or "profile_0" in self._given:
            sun = np.nan_to_num(np.maximum(np.cos(np.radians(pixels["sza"])), 0))
            at_sea = priors.given_sea
            on_land = priors.given_land_night + sun * (priors.given_land_day - priors.given_land_night)
            if "surface_temperature" not in self._given:
                at_sea, on_land = np.hypot(at_sea, priors.air_over_sea), np.hypot(on_land, priors.air_over_land)
        elif "season" in pixels:  # the climate of the place
            frozen = np.nan_to_num(ramp(pixels["surface_temperature"], self._priors.snow.possible_at_sea))
            at_sea = priors.default_sea + frozen * (priors.default_sea_ice - priors.default_sea)
            on_land = priors.default_land
        else:
            at_sea = on_land = priors.without_place
        return np.sqrt(land * on_land**2 + (1 - land) * at_sea**2 + (land_sigma * priors.across_coast) ** 2)


def _possible(albedo: np.ndarray) -> np.ndarray:
    return np.where((albedo >= 0) & (albedo <= 1), albedo, np.nan)
