"""Thermal emission in each k-term: an isothermal cloud in layered gas, over black ground.

The air's scattering is left out: from 3 µm on, its Rayleigh optical depth is about 1e-4 or less. Light that leaves
the cloud then never returns to it, and the radiance that leaves its top along μ is

    I(μ) = Σⱼ R(μ, μⱼ) I↓(μⱼ) + Σⱼ T(μ, μⱼ) I↑(μⱼ) + exp(−τ/μ) I↑(μ) + ε(μ) B

I↓ falls on its top and I↑ on its base. R and T are its diffuse reflection and transmission of light from the
quadrature angles μⱼ, and B is its Planck radiance. By Kirchhoff's law, ε = 1 − Σⱼ R − Σⱼ T − exp(−τ/μ).
Emission does not depend on azimuth, so Fourier mode 0 is the whole solution.
"""

from typing import NamedTuple

import numpy as np

from lutgen.engines.native.solver import Geometry

_THIN = 1e-4  # a slant optical depth below which a series replaces a difference that would lose its digits


class Path(NamedTuple):
    """What layers of gas do to a ray. Each is [term, angle]."""

    emitted: np.ndarray
    transmittance: np.ndarray

    def carry(self, radiance: np.ndarray) -> np.ndarray:
        return self.emitted + self.transmittance * radiance


def gas_path(depths: np.ndarray, planck: np.ndarray, mu: np.ndarray) -> Path:
    """`depths` [term, layer] and `planck` [term, level] are listed from where the ray leaves, back along it.

    Within a layer the Planck radiance is linear in optical depth, as in DISORT (Stamnes et al. 1988). With the
    slant depth x and t = exp(−x), a layer then emits B_near (1 − t) + (B_far − B_near) ((1 − t) / x − t).
    """
    slant = depths[:, :, None] / mu
    absorbed = -np.expm1(-slant)
    far_share = np.where(slant < _THIN, slant / 2 - slant**2 / 3, absorbed / np.maximum(slant, _THIN) - (1 - absorbed))
    near, far = planck[:, :-1, None], planck[:, 1:, None]
    emitted = near * absorbed + (far - near) * far_share
    in_front = np.cumsum(slant, axis=1) - slant
    return Path((emitted * np.exp(-in_front)).sum(axis=1), np.exp(-slant.sum(axis=1)))


class CloudLayer(NamedTuple):
    """The cloud with the gas inside it. No temperature enters these operators."""

    reflection: np.ndarray  # [thickness, term, angle, quadrature angle]
    transmission: np.ndarray  # the same, of diffuse light
    direct: np.ndarray  # [thickness, term, angle]

    @classmethod
    def of(
        cls, geometry: Geometry, albedo: np.ndarray, moments: np.ndarray, depths: np.ndarray, gas: np.ndarray
    ) -> "CloudLayer":
        """The particles have `albedo` [term], `moments` [term, order] and `depths` [thickness, term].

        `gas` [term] is the optical depth of the gas among them. δ-M cuts off their forward peak.
        """
        truncated = moments[:, geometry.streams]
        scaled = depths * (1 - albedo * truncated) + gas
        mixtures = np.stack([albedo * depths / scaled, np.zeros(scaled.shape)], axis=-1)  # no scattering by air
        phase = geometry.phase_matrices(moments[:, : geometry.streams] - truncated[:, None], modes=1)
        slabs = geometry.slabs(phase, mixtures[:, :, None], scaled[:, :, None], modes=1)  # each is one layer
        direct = np.exp(-scaled[..., None] / geometry.mu)
        nodes, scale = geometry.flux.size, np.sqrt(geometry.flux)  # a slab's light at the nodes is radiance × scale

        def of_radiance(to_nodes: np.ndarray, from_beams: np.ndarray) -> np.ndarray:
            """By reciprocity, what a beam sends to a node is what that node sends along the beam."""
            rows = np.concatenate([to_nodes / scale[:, None], from_beams.mT], axis=-2)
            return (rows * scale).reshape(*direct.shape, nodes)

        unscattered = direct[..., None] * np.eye(geometry.mu.size, nodes)
        return cls(
            of_radiance(slabs.top, slabs.beam_up), of_radiance(slabs.through, slabs.beam_down) - unscattered, direct
        )

    def leaving_top(self, from_above: np.ndarray, from_below: np.ndarray, planck: np.ndarray) -> np.ndarray:
        """[ground, thickness, term, angle].

        `from_above` is [term, angle], `from_below` [ground, term, angle], and the cloud's `planck` [term].
        """
        nodes = self.reflection.shape[-1]
        emissivity = 1 - self.reflection.sum(axis=-1) - self.transmission.sum(axis=-1) - self.direct
        reflected = np.einsum("ctaj,tj->cta", self.reflection, from_above[:, :nodes])
        diffused = np.einsum("ctaj,gtj->gcta", self.transmission, from_below[..., :nodes])
        return reflected + diffused + self.direct * from_below[:, None] + emissivity * planck[:, None]
