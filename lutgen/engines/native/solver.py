"""A layer of particles in a column of air, at one wavelength: every thickness and angle from one solve.

The phase function is truncated by δ-M (Wiscombe 1977), and the particles' single scattering is then replaced by
the exact one (the TMS method of Nakajima and Tanaka 1988). Air scatters only in Fourier modes 0 to 2, so only
those need adding.

Several wavelengths can be solved together: the air, the particles, the depths and the solution then have one more
leading axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from lutgen.engines.native.adding import Slab, add
from lutgen.engines.native.layer import Layer, scattered_once
from lutgen.engines.native.legendre import legendre_functions, phase_matrices
from retrieval.geometry import scattering_angle
from retrieval.support.memory import keep_freed_memory

RAYLEIGH = np.array([1, 0, 0.1])  # its Legendre moments, with no depolarisation, as in SBDART
# Clear layers are joined while Rayleigh times gas optical depth is below this. That product is about what their order
# can change of a reflectance, so a band with dark scenes needs a smaller one.
JOIN_BELOW = 1e-5
BATCH = 128  # up to this many layers and modes are solved together: more would not stay in the processor's cache
_NO_SCATTERING = 1e-5  # light that goes through a node where the phase matrix is below this is of the order of 1e-10


class Air(NamedTuple):
    """Optical depths by layer, from the top."""

    rayleigh: np.ndarray
    gas: np.ndarray
    particle_layer: int


class Scatterer(NamedTuple):
    albedo: float | np.ndarray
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


@cache
def _quadrature(streams: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights on 0 < μ < 1."""
    nodes, weights = np.polynomial.legendre.leggauss(streams // 2)
    return (nodes + 1) / 2, weights / 2


class Geometry:
    """The quadrature and the wanted angles, with all that depends on them alone."""

    def __init__(self, streams: int, sza: Sequence[float], vza: Sequence[float], raa: Sequence[float]) -> None:
        wanted, index = np.unique(np.concatenate([sza, vza]), return_inverse=True)
        self.streams = streams
        self.nodes, self.weights = _quadrature(streams)
        self.beams = np.cos(np.radians(wanted))
        self.mu = np.concatenate([self.nodes, self.beams])
        self.flux = 2 * self.weights * self.nodes
        self.sun, self.view = index[: len(sza)], index[len(sza) :]  # among the wanted angles
        self.scattering_angle = scattering_angle(*np.ix_(*(np.array(angles, float) for angles in (sza, vza, raa))))
        order = np.arange(streams)
        self.fourier = np.where(order, 2, 1)[:, None] * np.cos(np.outer(order, np.radians(raa)))
        self._legendre = legendre_functions(self.mu, max(streams, RAYLEIGH.size))
        of_air = self._legendre[: RAYLEIGH.size, : RAYLEIGH.size]
        rayleigh, n = phase_matrices(RAYLEIGH, of_air, of_air), self.nodes.size
        self.rayleigh = rayleigh[..., :n, :]  # as `phase_matrices` gives
        self.rayleigh_back = rayleigh[:, 0, n:, n:] - rayleigh[:, 1, n:, n:]  # [m, view, beam]

    def phase_matrices(self, moments: np.ndarray, modes: int | None = None) -> np.ndarray:
        """[m, even or odd, node, angle], for the first Fourier modes or all. The angles are those of `mu`."""
        functions = self._legendre[:modes, : self.streams]
        return phase_matrices(moments, functions[..., : self.nodes.size], functions)

    def slabs(self, phase: np.ndarray, mixtures: np.ndarray, depths: np.ndarray, modes: int = RAYLEIGH.size) -> Slab:
        """[..., layer, mode, …], for the first Fourier modes, without the particles' single scattering into the view.

        `mixtures` are [..., layer, particles or air]: what each scatters, as a share of the extinction.
        """
        n = self.nodes.size
        particles, air = (_once_if_alike(share)[..., None, None, None] for share in np.moveaxis(mixtures, -1, 0))
        mixed = particles[..., None] * phase[..., None, :modes, :, :, :] + air[..., None] * self.rayleigh[:modes]
        layer = Layer(self.nodes, self.weights, mixed[..., :n], depths[..., None])
        return layer.slab(self.beams, mixed[..., n:], air * self.rayleigh_back[:modes])

    def multiple_reflection(self, phase: np.ndarray, shares: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """[..., layer, mode, view, beam], in modes in which only the particles scatter, by `shares` of the extinction.

        The higher the mode, the less light it has near the zenith. Nodes at which it has none are left out.
        """
        modes, n = phase.shape[-4], self.nodes.size
        reflection = np.zeros((*depths.shape, modes, self.beams.size, self.beams.size))
        cloudy = shares.reshape(-1, shares.shape[-1]).any(axis=0)
        if not cloudy.any():
            return reflection
        shares, depths = _once_if_alike(shares[..., cloudy])[..., None, None, None, None], depths[..., cloudy, None]
        scatters = (np.abs(phase) > _NO_SCATTERING).reshape(-1, *phase.shape[-4:]).any(axis=(0, 2)).any(axis=-1)
        together = max(BATCH // depths.size, 1)
        for first in range(0, modes, together):
            batch = slice(first, first + together)
            if used := (scatters[batch] * np.arange(1, n + 1)).max():
                rows = phase[..., None, batch, :, :used, :]
                layer = Layer(self.nodes[:used], self.weights[:used], shares * rows[..., :used], depths)
                reflection[..., cloudy, batch, :, :] = layer.multiple_reflection(self.beams, shares * rows[..., n:])
        return reflection


def _once_if_alike(shares: np.ndarray) -> np.ndarray:
    """Without air, every thickness has the same mixture, and one eigen-decomposition serves them all."""
    return shares[..., :1] if np.abs(shares - shares[..., :1]).max() < 1e-14 else shares


def _joined(rayleigh: np.ndarray, gas: np.ndarray, join_below: float) -> np.ndarray:
    """[layer, Rayleigh or gas]."""
    joined: list[tuple[float, float]] = []
    for scattering, absorption in zip(rayleigh.tolist(), gas.tolist(), strict=True):
        if joined and (joined[-1][0] + scattering) * (joined[-1][1] + absorption) < join_below:
            joined[-1] = (joined[-1][0] + scattering, joined[-1][1] + absorption)
        elif scattering or absorption:
            joined.append((scattering, absorption))
    return np.array(joined)


def _clear(geometries: Sequence[Geometry], layers: np.ndarray) -> Sequence[Slab | None]:
    """Clear air for each geometry. They share the work at the quadrature nodes."""
    if not layers.size:
        return [None] * len(geometries)
    first, n = geometries[0], geometries[0].nodes.size
    depths = layers.sum(axis=1)[:, None, None]  # the batch is [layer, geometry, mode]
    albedo = layers[:, :1, None, None, None] / depths[..., None, None]
    layer = Layer(first.nodes, first.weights, albedo[..., None] * first.rayleigh[..., :n], depths)
    slabs: list[Slab | None] = [None] * len(geometries)
    for beams in {geometry.beams.size for geometry in geometries}:
        alike = {i: geometry for i, geometry in enumerate(geometries) if geometry.beams.size == beams}
        stack = layer.slab(
            np.array([geometry.beams for geometry in alike.values()])[:, None],
            albedo[..., None] * np.array([geometry.rayleigh[..., n:] for geometry in alike.values()]),
            albedo * np.array([geometry.rayleigh_back for geometry in alike.values()]),
        )
        each: list[Slab | None] = [Slab(*parts) for parts in zip(*stack, strict=True)]
        whole = reduce(add, each)
        assert whole
        by_geometry = (np.broadcast_to(part, (len(alike), *part.shape[1:])) for part in whole)
        for i, *parts in zip(alike, *by_geometry, strict=True):
            slabs[i] = Slab(*parts)
    return slabs


@dataclass(frozen=True)
class Surroundings:
    """The air, solved once for all the particles that will lie in it."""

    geometry: Geometry
    above: Slab | None
    below: Slab | None
    depth_above: float | np.ndarray
    rayleigh_within: float | np.ndarray
    gas_within: float | np.ndarray

    @classmethod
    def of(cls, geometry: Geometry, air: Air | None, join_below: float = JOIN_BELOW) -> "Surroundings":
        return cls.of_each([geometry], air, join_below)[0]

    @classmethod
    def of_each(cls, geometries: Sequence[Geometry], air: Air | None, join_below: float) -> list["Surroundings"]:
        """For geometries that have as many streams."""
        if air is None:
            return [cls(geometry, None, None, 0, 0, 0) for geometry in geometries]
        rayleigh, gas, at = air
        above = _clear(geometries, _joined(rayleigh[:at], gas[:at], join_below))
        below = _clear(geometries, _joined(rayleigh[at + 1 :], gas[at + 1 :], join_below))
        depths = float((rayleigh + gas)[:at].sum()), rayleigh[at], gas[at]
        return [cls(*parts, *depths) for parts in zip(geometries, above, below, strict=True)]

    @classmethod
    def stacked(cls, each: Sequence["Surroundings"]) -> "Surroundings":
        """One column of air at several wavelengths, with an axis for them and one of length 1 for the depths."""

        def slabs(given: list[Slab | None]) -> Slab | None:
            model = next(filter(None, given), None)
            if model is None:
                return None
            parts = zip(*(slab or model.emptied() for slab in given), strict=True)
            return Slab(*(np.array(part)[:, None] for part in parts))

        depths = np.array([[[air.depth_above], [air.rayleigh_within], [air.gas_within]] for air in each])
        above, below = slabs([air.above for air in each]), slabs([air.below for air in each])
        return cls(each[0].geometry, above, below, *depths.swapaxes(0, 1))


def solve(air: Surroundings, particles: Scatterer, depths: np.ndarray, fluxes_only: bool = False) -> Solution:
    """`depths` are the particles' optical thicknesses at this wavelength. With `fluxes_only`, no reflectance."""
    keep_freed_memory()
    axis, most = depths.ndim - 1, BATCH // 2
    if depths.shape[axis] <= most:
        return _solve(air, particles, depths, fluxes_only)
    pieces = np.array_split(depths, math.ceil(depths.shape[axis] / most), axis)
    solutions = [_solve(air, particles, piece, fluxes_only) for piece in pieces]
    return Solution(*(np.concatenate(parts, axis) for parts in zip(*solutions, strict=True)))


def _solve(air: Surroundings, particles: Scatterer, depths: np.ndarray, fluxes_only: bool) -> Solution:
    geometry = air.geometry
    albedo, truncated = np.asarray(particles.albedo)[..., None], particles.moments[..., geometry.streams, None]
    scaled = depths * (1 - albedo * truncated) + air.rayleigh_within + air.gas_within
    mixtures = np.stack(np.broadcast_arrays(depths * albedo, air.rayleigh_within), axis=-1)
    mixtures /= np.maximum(scaled, 1e-300)[..., None]
    added = 1 if fluxes_only and air.above is None and air.below is None else RAYLEIGH.size
    moments = particles.moments[..., : geometry.streams] - truncated
    phase = geometry.phase_matrices(moments, added if fluxes_only else None)

    whole = add(air.above, add(geometry.slabs(phase, mixtures, scaled, added), air.below))
    assert whole
    mean = Slab(*(part[..., 0, :, :] for part in whole))  # over azimuth
    isotropic = np.sqrt(geometry.flux)  # in a slab's units. Its product with any diffuse light is that light's flux.
    transmittance = mean.direct[..., 0, :] + isotropic @ mean.beam_down
    fluxes = (
        transmittance[..., geometry.sun],
        transmittance[..., geometry.view],
        isotropic @ mean.bottom @ isotropic,
        (isotropic @ mean.beam_up)[..., geometry.view],
    )
    if fluxes_only:
        return Solution(np.empty((*depths.shape, 0)), *fluxes)
    return Solution(_reflectance(air, particles, phase, mixtures[..., 0], scaled, whole), *fluxes)


def _reflectance(
    air: Surroundings, particles: Scatterer, phase: np.ndarray, share: np.ndarray, depths: np.ndarray, whole: Slab
) -> np.ndarray:
    """The sum over Fourier modes, plus the particles' exact single scattering.

    `whole` is the column in the modes in which air scatters. In the others, the air above only attenuates.
    """
    geometry, mu = air.geometry, air.geometry.beams[None]
    reaching = np.exp(-np.asarray(air.depth_above)[..., None, None] * (1 / mu + 1 / mu.T))
    once = share[..., None, None] * reaching * scattered_once(mu, depths[..., None, None])
    higher = geometry.multiple_reflection(phase[..., RAYLEIGH.size :, :, :, :], share, depths)
    modes = np.concatenate([whole.reflection, reaching[..., None, :, :] * higher], axis=-3)

    pairs = geometry.view * mu.size + geometry.sun[:, None]  # [sza, vza], among all pairs of a view and a beam
    modes = modes.reshape(*depths.shape, geometry.streams, -1).mT.take(pairs, axis=-2)
    once = once.reshape(*depths.shape, -1).take(pairs, axis=-1)
    reflectance = (modes.reshape(-1, geometry.streams) @ geometry.fourier).reshape(*once.shape, -1)
    reflectance += once[..., None] * particles.phase[..., None, :, :, :]
    return reflectance
