"""A band as a short list of monochromatic problems, and the sum of their solutions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from lutgen.engines.native import spectral
from lutgen.engines.native.solver import Air, Geometry, Scatterer, Solution, Surroundings, solve
from lutgen.engines.sbdart.decks import Column, Spectrum
from lutgen.engines.sbdart.model import Sbdart
from lutgen.optics.properties import ANGLES, Optics

Angles = tuple[Sequence[float], Sequence[float], Sequence[float]]  # sza, vza, raa


@dataclass(frozen=True, eq=False)
class Nodes:
    wavelengths: np.ndarray
    weights: np.ndarray  # the shares of the band's sunlight
    air: list[Air | None]
    _solved_air: dict[str, list[Surroundings]] = field(default_factory=dict, repr=False)

    @classmethod
    def all_terms(cls, sbdart: Sbdart, spectrum: Spectrum, column: Column | None, base_km: float) -> "Nodes":
        """Every k-term of SBDART at every wavelength. With no column, the wavelengths alone."""
        sunlight = spectrum.weights * sbdart.sun(spectrum.wavelengths)
        if column is None:
            return cls(spectrum.wavelengths, sunlight / sunlight.sum(), [None] * sunlight.size)
        terms, particle_layer = sbdart.terms(spectrum.wavelengths, column), column.layer_above(base_km)
        air: list[Air | None] = [
            Air(rayleigh, gas, particle_layer) for rayleigh, gas in zip(terms.rayleigh, terms.gas, strict=True)
        ]
        return cls(spectrum.wavelengths[terms.index], sunlight[terms.index] * terms.weight / sunlight.sum(), air)

    def thinned(self, particles: Sequence[Optics], tolerance: float) -> "Nodes":
        """The few that match all of them, for particles like these."""
        rayleigh, gas, particle_layers = zip(
            *(air or Air(np.zeros(1), np.zeros(1), 0) for air in self.air), strict=True
        )
        family = spectral.guide(np.array(rayleigh), np.array(gas), particle_layers[0], particles)
        chosen, weights = spectral.select(family, self.weights, tolerance)
        return Nodes(self.wavelengths[chosen], weights, [self.air[i] for i in chosen])

    @property
    def depth_above(self) -> float:
        """One optical depth that attenuates, over a typical air mass of 3, as the band does."""
        depths = [(air.rayleigh + air.gas)[: air.particle_layer].sum() if air else 0 for air in self.air]
        return float(-np.log(self.weights @ np.exp(-3 * np.array(depths))) / 3)

    def solutions(
        self, optics: Optics, streams: int, thickness: Sequence[float], angles: Angles
    ) -> Iterator[tuple[float, Solution]]:
        """Each node's weight and solution. `optics` are at the nodes' wavelengths."""
        key = repr((streams, angles))
        if key not in self._solved_air:  # kept for the next radius, which is likely to have the same angles
            geometry = Geometry(streams, *angles)
            self._solved_air.clear()
            self._solved_air[key] = [Surroundings.of(geometry, air) for air in self.air]
        for i, air in enumerate(self._solved_air[key]):
            phase = np.interp(air.geometry.scattering_angle, ANGLES, optics.phase[i])
            particles = Scatterer(optics.albedo[i], optics.moments[i], phase)
            yield self.weights[i], solve(air, particles, optics.extinction[i] * np.array(thickness, float))
