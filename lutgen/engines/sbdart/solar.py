"""`engine: sbdart`: cloud cubes from one run for each thickness, sun angle and surface albedo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Arrays, Cloud, SolarCase
from lutgen.engines.sbdart.decks import Column, Spectrum
from lutgen.engines.sbdart.model import Reflection, Sbdart
from lutgen.recipe.model import Particles, SbdartOptions
from lutgen.sensors.sensor import Sensor

SECOND_ALBEDO = 0.5  # the ATBD's
_DARK = 1e-9  # a flux at the ground below this share of the sun's is rounding noise
_WARM, _COLD = 260.0, 10.0  # K
_VACUUM = Profile(np.array([[z, p, _WARM, 1e-12, 1e-15] for z, p in ((0, 4e-6), (1, 3e-6), (2, 2e-6), (100, 1e-6))]))


@dataclass
class SbdartEngine:
    model: Sbdart
    column: Column
    sensor: Sensor
    particles: Mapping[str, Particles]  # by phase
    streams: int
    options: SbdartOptions

    def _runs(self, case: SolarCase, albedo: float) -> Reflection:
        """Stacked over thickness and sun angle."""
        particles = self.particles[case.phase]
        spectrum = Spectrum.of(self.sensor.bands[case.band], self.options.wavelengths)
        results = [
            self.model.reflect(
                spectrum,
                self.column.with_clouds([Cloud(case.phase, case.cer, cot, particles.top_km, particles.depth_km)]),
                sza,
                case.vza,
                case.raa,
                albedo=albedo,
                streams=self.streams,
                kdist=self.options.kdist,
                corint=self.options.corint,
            )
            for cot, sza in product(case.cot, case.sza)
        ]
        shape = (len(case.cot), len(case.sza))
        reflectance, transmittance = map(np.array, zip(*results, strict=True))
        return Reflection(reflectance.reshape(*shape, len(case.vza), len(case.raa)), transmittance.reshape(shape))

    def cube(self, case: SolarCase) -> Arrays:
        """The surface's terms, from one run over black ground and one over ground of albedo A.

        Light goes back and forth between a Lambertian surface and a sky of spherical albedo S. For the flux T at the
        ground and the reflectance R, that sums to (Chandrasekhar 1960)

            T(A) = T(0) / (1 − A S)
            R(A) = R(0) + A C / (1 − A S)

        The first gives S, and the second then the coupling C. S is NaN where no light arrives to measure it by.
        """
        black, bright = self._runs(case, 0), self._runs(case, SECOND_ALBEDO)
        lit = black.transmittance > _DARK
        factor = np.where(lit, black.transmittance, 1) / np.where(lit, bright.transmittance, 1)  # 1 − A S
        rise = (bright.reflectance - black.reflectance).mean(axis=-1)
        return {
            "reflectance": black.reflectance,
            "surface_coupling": rise * factor[..., None] / SECOND_ALBEDO,
            "spherical_albedo": np.where(lit, (1 - factor) / SECOND_ALBEDO, np.nan),
        }

    def reflectance(self, case: SolarCase, albedos: Sequence[float]) -> np.ndarray:
        return np.array([self._runs(case, albedo).reflectance for albedo in albedos])

    def emission(self, band: str, phase: str, cer: float, cot: Sequence[float], vza: Sequence[float]) -> Arrays:
        """The cloud's emissivity ε and transmittance t, from runs in a vacuum.

        An isothermal cloud of Planck radiance B gives ε B over cold ground, and (ε + t) B over ground as warm as
        itself. The warm ground with no cloud gives B.
        """
        spectrum = Spectrum.of(self.sensor.bands[band], 7)

        def radiance(thickness: float, ground: float) -> np.ndarray:
            column = Column(_VACUUM, clouds=(Cloud(phase, cer, thickness, top_km=2, depth_km=1),) if thickness else ())
            return self.model.radiance(spectrum, column, ground, vza, streams=self.streams)[:, 0]

        black_body = radiance(0, _WARM)
        over_cold = np.array([radiance(thickness, _COLD) for thickness in cot]) / black_body
        over_warm = np.array([radiance(thickness, _WARM) for thickness in cot]) / black_body
        return {"emissivity": over_cold, "transmittance": over_warm - over_cold}
