"""A layer of particles in a column of air, at one wavelength: every thickness and angle from one solve.

The phase function is truncated by δ-M (Wiscombe 1977), and the particles' single scattering is then replaced by
the exact one (the TMS method of Nakajima and Tanaka 1988). Air scatters only in Fourier modes 0 to 2, so only
those need adding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from lutgen.engines.native.adding import Slab, add
from lutgen.engines.native.layer import layers, legendre_functions
from retrieval.geometry import scattering_angle

RAYLEIGH = np.array([1, 0, 0.1])  # its Legendre moments, with no depolarisation, as in SBDART
# Clear layers are joined while Rayleigh times gas optical depth is below this. That product is about what their order
# can change of a reflectance, so a band with dark scenes needs a smaller one.
JOIN_BELOW = 1e-5


class Air(NamedTuple):
    """Optical depths by layer, from the top."""

    rayleigh: np.ndarray
    gas: np.ndarray
    particle_layer: int


class Scatterer(NamedTuple):
    albedo: float
    moments: np.ndarray  # from order 0, to the stream count or beyond
    phase: np.ndarray  # at `Geometry.scattering_angle`


class Solution(NamedTuple):
    reflectance: np.ndarray  # [depth, sza, vza, raa], over a black surface
    sun_transmittance: np.ndarray  # [depth, sza], direct and diffuse
    view_transmittance: np.ndarray  # [depth, vza]
    spherical_albedo: np.ndarray  # [depth], from below
    plane_albedo: np.ndarray  # [depth, vza], from above

    @property
    def coupling(self) -> np.ndarray:
        return self.sun_transmittance[:, :, None] * self.view_transmittance[:, None, :]

    def over(self, albedo: float) -> np.ndarray:
        return (
            self.reflectance + (albedo * self.coupling / (1 - albedo * self.spherical_albedo[:, None, None]))[..., None]
        )


class Geometry:
    """The quadrature and the wanted angles, with all that depends on them alone."""

    def __init__(self, streams: int, sza: Sequence[float], vza: Sequence[float], raa: Sequence[float]) -> None:
        nodes, weights = np.polynomial.legendre.leggauss(streams // 2)
        wanted, index = np.unique(np.concatenate([sza, vza]), return_inverse=True)
        self.streams, self.weights = streams, weights / 2
        self.mu = np.concatenate([(nodes + 1) / 2, np.cos(np.radians(wanted))])
        self.flux = weights * self.mu[: weights.size]
        self.sun, self.view = index[: len(sza)], index[len(sza) :]  # among the wanted angles
        self.scattering_angle = scattering_angle(*np.ix_(*(np.array(angles, float) for angles in (sza, vza, raa))))
        order = np.arange(streams)
        self.fourier = np.where(order, 2, 1)[:, None] * np.cos(np.outer(order, np.radians(raa)))
        self._legendre = legendre_functions(self.mu, streams)
        self._parity = (order[:, None, None] + order) % 2 == np.arange(2)[:, None]  # [m, even or odd, l]
        self.rayleigh = self.phase_matrices(np.pad(RAYLEIGH, (0, streams - RAYLEIGH.size)))

    def phase_matrices(self, moments: np.ndarray) -> np.ndarray:
        """[m, even or odd, angle, angle]."""
        terms = self._parity * (moments * (2 * np.arange(self.streams) + 1))
        return (self._legendre.mT[:, None] * terms[:, :, None, :]) @ self._legendre[:, None]

    def slabs(self, phase: np.ndarray, mixtures: np.ndarray, depths: np.ndarray, modes: int = RAYLEIGH.size) -> Slab:
        """[layer, mode, …], for the first Fourier modes."""
        solved = [
            layers(self.mu, self.weights, np.array([phase[m], self.rayleigh[m]]), mixtures, depths, True)
            for m in range(modes)
        ]
        reflection, transmission = (np.stack(parts, axis=1) for parts in zip(*solved, strict=True))
        return Slab(reflection, reflection, transmission, np.exp(-depths[:, None, None, None] / self.mu))


def _clear(geometry: Geometry, rayleigh: np.ndarray, gas: np.ndarray, join_below: float) -> Slab | None:
    joined: list[np.ndarray] = []
    for layer in np.column_stack([rayleigh, gas]):
        if joined and np.prod(joined[-1] + layer) < join_below:
            joined[-1] = joined[-1] + layer
        elif layer.any():
            joined.append(layer)
    if not joined:
        return None
    depths = np.sum(joined, axis=1)
    mixtures = np.column_stack([np.zeros(depths.size), np.array(joined)[:, 0] / depths])
    stack = geometry.slabs(geometry.rayleigh, mixtures, depths)
    each: list[Slab | None] = [Slab(*parts) for parts in zip(*stack, strict=True)]
    return reduce(lambda upper, lower: add(upper, lower, geometry.flux), each)


@dataclass(frozen=True)
class Surroundings:
    """The air, solved once for all the particles that will lie in it."""

    geometry: Geometry
    above: Slab | None
    below: Slab | None
    depth_above: float
    rayleigh_within: float
    gas_within: float

    @classmethod
    def of(cls, geometry: Geometry, air: Air | None, join_below: float = JOIN_BELOW) -> "Surroundings":
        if air is None:
            return cls(geometry, None, None, 0, 0, 0)
        rayleigh, gas, at = air
        above = _clear(geometry, rayleigh[:at], gas[:at], join_below)
        below = _clear(geometry, rayleigh[at + 1 :], gas[at + 1 :], join_below)
        return cls(geometry, above, below, float((rayleigh + gas)[:at].sum()), rayleigh[at], gas[at])


def solve(air: Surroundings, particles: Scatterer, depths: np.ndarray, fluxes_only: bool = False) -> Solution:
    """`depths` are the particles' optical thicknesses at this wavelength. With `fluxes_only`, no reflectance."""
    geometry = air.geometry
    n, mu, flux = geometry.weights.size, geometry.mu[geometry.weights.size :], geometry.flux
    truncated = particles.moments[geometry.streams]
    scaled = depths * (1 - particles.albedo * truncated) + air.rayleigh_within + air.gas_within
    mixtures = np.column_stack([depths * particles.albedo, np.full(depths.size, air.rayleigh_within)])
    mixtures /= np.maximum(scaled, 1e-300)[:, None]
    phase = geometry.phase_matrices(particles.moments[: geometry.streams] - truncated)

    added = 1 if fluxes_only and air.above is None and air.below is None else RAYLEIGH.size
    whole = add(air.above, add(geometry.slabs(phase, mixtures, scaled, added), air.below, flux), flux)
    assert whole
    transmittance = whole.direct[:, 0, 0, n:] + flux @ whole.through[:, 0, :n, n:]
    fluxes = (
        transmittance[:, geometry.sun],
        transmittance[:, geometry.view],
        flux @ whole.bottom[:, 0, :n, :n] @ flux,
        (flux @ whole.top[:, 0, :n, n:])[:, geometry.view],
    )
    if fluxes_only:
        return Solution(np.empty(0), *fluxes)

    air_mass = 1 / mu + 1 / mu[:, None]
    reaching = np.exp(-air.depth_above * air_mass)
    once = mixtures[:, :1, None] * reaching * -np.expm1(-scaled[:, None, None] * air_mass) / (4 * (mu + mu[:, None]))
    modes = np.empty((geometry.streams, *once.shape))
    for m in range(geometry.streams):
        if m < added:
            modes[m] = whole.top[:, m, n:, n:] - once * (phase[m, 0] - phase[m, 1])[n:, n:]
        else:
            both = np.array([phase[m], geometry.rayleigh[m]])
            modes[m] = reaching * layers(geometry.mu, geometry.weights, both, mixtures, scaled, False)[0]
    wanted = (..., geometry.view, geometry.sun[:, None])
    return Solution(
        np.tensordot(modes[wanted], geometry.fourier, (0, 0)) + once[wanted][..., None] * particles.phase, *fluxes
    )
