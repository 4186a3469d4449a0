"""The open sea as the forward model takes it: a Lambertian albedo, and what the direct beam sees beyond that."""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.joint.ground_priors import SeaPriors, spectrum_at
from retrieval.geometry import NIGHT_SZA
from retrieval.inputs.blocks import Pixels
from retrieval.radiometry import EMISSIVE_FROM_UM, SOLAR_BELOW_UM
from retrieval.sea import Facets, fresnel, water_index

_STEPS = 2048  # of the cosine of incidence, in the table of Fresnel's reflectance
_STEEPEST_VIEW = 0.3  # a cosine. Towards the horizon one sees the wave faces that tilt towards the viewer
_LEAST_COSINES = 0.1  # of sun times view. Below it, haze is no longer thin along the path


class SeaLight(NamedTuple):
    """Each is [band, pixel]."""

    albedo: np.ndarray
    haze: np.ndarray  # its reflectance, which is part of `direct`
    direct: np.ndarray  # the reflectance from the sun's beam into the view, less `albedo`
    direct_sigma: np.ndarray


class Sea:
    def __init__(self, priors: SeaPriors, centres_um: np.ndarray) -> None:
        self._priors = priors
        self._is_solar = (centres_um < SOLAR_BELOW_UM)[:, None]
        self._is_emissive = (centres_um >= EMISSIVE_FROM_UM)[:, None]
        self._colour = spectrum_at(priors.colour, centres_um)[:, None]
        self._haze = spectrum_at(priors.haze, centres_um)[:, None] * self._is_solar
        self.sigma = spectrum_at(priors.sigma, centres_um)[:, None]
        cosines = np.linspace(0, 1, _STEPS + 1)
        self._fresnel = np.array([fresnel(cosines, water_index(centre)) for centre in centres_um], np.float32)

    def light(self, pixels: Pixels) -> SeaLight:
        """In an emissive band the albedo is Fresnel's reflectance at the angle of view, by Kirchhoff's law."""
        cos_sun, cos_view = np.cos(np.radians(pixels["sza"])), np.cos(np.radians(pixels["vza"]))
        towards_view = self._reflectance(np.maximum(cos_view, _STEEPEST_VIEW))
        mirrored = np.where(self._is_emissive, towards_view, np.float32(self._priors.diffuse_albedo))

        is_lit = (pixels["sza"] < NIGHT_SZA) & (cos_view > 0)
        haze = self._haze * np.where(is_lit, 1 / np.maximum(cos_sun * cos_view, _LEAST_COSINES), 0)
        glint, glint_sigma = self._glint(pixels, is_lit & np.isfinite(pixels["raa"]))
        direct = (glint + haze - mirrored) * (self._is_solar & is_lit)
        return SeaLight(mirrored + self._colour, haze, direct, glint_sigma)

    def _glint(self, pixels: Pixels, is_lit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The glint and its σ. Its flanks are far from linear in the wind, so the wind is tried one σ to each side."""
        priors = self._priors
        given = pixels.get("wind_speed", np.float32(np.nan))
        wind = np.where(np.isnan(given), np.float32(priors.wind_speed), given)
        wind_sigma = np.where(np.isnan(given), priors.wind_speed_sigma, priors.given_wind_speed_sigma)
        wind_sigma = wind_sigma.astype(np.float32)

        facets = Facets(pixels["sza"], pixels["vza"], pixels["raa"])
        usual, calmer, rougher = (facets.perfect_glint(np.maximum(wind + side * wind_sigma, 0)) for side in (0, -1, 1))
        sigma = np.sqrt(((calmer - usual) ** 2 + (rougher - usual) ** 2) / 2 + (priors.glint_sigma * usual) ** 2)
        reflectance = self._reflectance(facets.cos_incidence) * self._is_solar
        return reflectance * np.where(is_lit, usual, 0), reflectance * np.where(is_lit, sigma, 0)

    def _reflectance(self, cos_incidence: np.ndarray) -> np.ndarray:
        return self._fresnel.take(np.rint(np.nan_to_num(cos_incidence) * _STEPS).astype(int), axis=1)
