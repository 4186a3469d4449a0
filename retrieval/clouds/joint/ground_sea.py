"""The open sea as the forward model takes it: a Lambertian albedo, and what the direct beam sees beyond that."""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.priors.ground import SeaPriors, spectrum_at
from retrieval.geometry import NIGHT_SZA
from retrieval.inputs.blocks import Pixels
from retrieval.radiometry import EMISSIVE_FROM_UM, SOLAR_BELOW_UM
from retrieval.sea import Facets, fresnel, water_index

_STEPS = 2048  # of the cosine of incidence, in the table of Fresnel's reflectance
_STEEPEST_VIEW = 0.3  # a cosine. Towards the horizon one sees the wave faces that tilt towards the viewer
_LEAST_COSINES = 0.1  # of sun times view. Below it, haze is no longer thin along the path
# A cloud particle refracts light by about 0.5 rad. To the glint, that is like tilting the facets by half as much.
_BLUR = 0.06  # the square of that tilt
_SEA_LEVEL_HPA = 1013.25
_RAYLEIGH_AT_1_UM = 0.0088  # the air's optical depth, which falls as λ⁻⁴


class SeaLight(NamedTuple):
    """Each is [band, pixel]."""

    albedo: np.ndarray
    haze: np.ndarray  # its reflectance, which is part of `direct`
    direct: np.ndarray  # the reflectance from the sun's beam into the view, less `albedo`
    blurred: np.ndarray  # the same for light that a cloud has scattered once
    direct_sigma: np.ndarray


class Sea:
    def __init__(self, priors: SeaPriors, centres_um: np.ndarray) -> None:
        self._priors = priors
        self._is_solar = (centres_um < SOLAR_BELOW_UM)[:, None]
        self._is_emissive = (centres_um >= EMISSIVE_FROM_UM)[:, None]
        self._colour = spectrum_at(priors.colour, centres_um)[:, None]
        self._haze = spectrum_at(priors.haze, centres_um)[:, None] * self._is_solar
        self.sigma = spectrum_at(priors.sigma, centres_um)[:, None]
        self._rayleigh_depth = (_RAYLEIGH_AT_1_UM / centres_um**4).astype(np.float32)[:, None]
        cosines = np.linspace(0, 1, _STEPS + 1)
        self._fresnel = np.array([fresnel(cosines, water_index(centre)) for centre in centres_um], np.float32)

    def light(self, pixels: Pixels) -> SeaLight:
        """In an emissive band the albedo is Fresnel's reflectance at the angle of view, by Kirchhoff's law."""
        cos_sun, cos_view = np.cos(np.radians(pixels["sza"])), np.cos(np.radians(pixels["vza"]))
        towards_view = self._reflectance(np.maximum(cos_view, _STEEPEST_VIEW))
        mirrored = np.where(self._is_emissive, towards_view, np.float32(self._priors.diffuse_albedo))

        is_lit = (pixels["sza"] < NIGHT_SZA) & (cos_view > 0) & np.isfinite(pixels["raa"])
        cos_sun, cos_view = np.where(is_lit, cos_sun, 1), np.where(is_lit, cos_view, 1)
        haze = self._haze * is_lit / np.maximum(cos_sun * cos_view, _LEAST_COSINES)

        # Air scatters half of its light forward. That stays in the table's coupling, but sees no glint.
        air = np.nan_to_num(pixels["surface_pressure"] / _SEA_LEVEL_HPA) * (1 / cos_sun + 1 / cos_view)
        facets = Facets(pixels["sza"], pixels["vza"], pixels["raa"])
        unscattered = np.exp(-self._rayleigh_depth * air / 2)
        mirror = unscattered * self._reflectance(facets.cos_incidence) * self._is_solar
        sharp, blurred, sigma = (mirror * np.where(is_lit, glint, 0) for glint in self._perfect_glints(pixels, facets))

        besides = (haze - unscattered * mirrored) * (self._is_solar & is_lit)
        return SeaLight(mirrored + self._colour, haze, sharp + besides, blurred + besides, sigma)

    def _perfect_glints(self, pixels: Pixels, facets: Facets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sharp, blurred, and the sharp one's σ. The flanks are not linear in the wind, so both sides are tried."""
        priors = self._priors
        given = pixels.get("wind_speed", np.float32(np.nan))
        wind = np.where(np.isnan(given), np.float32(priors.wind_speed), given)
        wind_sigma = np.where(np.isnan(given), priors.wind_speed_sigma, priors.given_wind_speed_sigma)
        wind_sigma = wind_sigma.astype(np.float32)

        sharp, calmer, rougher = (facets.perfect_glint(np.maximum(wind + side * wind_sigma, 0)) for side in (0, -1, 1))
        sigma = np.sqrt(((calmer - sharp) ** 2 + (rougher - sharp) ** 2) / 2 + (priors.glint_sigma * sharp) ** 2)
        return sharp, facets.perfect_glint(wind, _BLUR), sigma

    def _reflectance(self, cos_incidence: np.ndarray) -> np.ndarray:
        return self._fresnel.take(np.rint(np.nan_to_num(cos_incidence) * _STEPS).astype(int), axis=1)
