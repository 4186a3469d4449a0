"""Homogeneous layers in one Fourier mode each, by eigen-decomposition (after Nakajima and Tanaka 1986).

With u and v the sum and difference of the upward and downward radiances, scaled by √(w μ),

    u′ = A v + source,   v′ = B u − source,   A = 1/μ − D Pₒ D,   B = 1/μ − D Pₑ D,   D = √(w/μ),

where Pₑ and Pₒ are the even and odd parts of the phase matrix times the albedo. With A = L Lᵀ and
Lᵀ B L = V k² Vᵀ, the substitution u = X a, v = Z b, with X = L V and Z = L⁻ᵀ V, leaves one scalar equation for each k.

In a layer of optical depth τ, the boundary conditions part into a problem that is symmetric about the middle (+) and
one that is antisymmetric (−). Each has a positive definite matrix, which gives the reflection R and transmission T:

    M₊ = XᵀX + k tanh(k τ/2),   M₋ = XᵀX + k coth(k τ/2),   R ± T = 2 X M±⁻¹ Xᵀ − 1

Every wanted angle enters as a beam and leaves by integrating the source function, so one solve serves them all.
Leading axes are batches.
"""

from typing import NamedTuple

import numpy as np

from lutgen.engines.native.adding import Slab
from lutgen.engines.native.matrices import eigh, inverse_cholesky
from retrieval.support.compiled import bare_kernel

_SMALLEST_K = 1e-6  # conservative scattering has k = 0; this absorbs 1e-12 of the light at each scattering
_SMALLEST_DEPTH = 1e-30  # stands for 0, where coth has its pole
_RESONANCE = 1e-7  # a beam's 1/μ is kept this far, relatively, from any k, where the particular solution has a pole


class _Beams(NamedTuple):
    sources: np.ndarray  # [+ or −, k, beam]: F±, with which a beam excites the modes of the two problems
    reflection: np.ndarray  # [view, beam], of light that is scattered more than once


class Layer:
    def __init__(self, mu: np.ndarray, weights: np.ndarray, phase: np.ndarray, depth: np.ndarray) -> None:
        """`phase` is [..., even or odd, node, node], times the albedo. Its leading axes broadcast with `depth`."""
        d = np.sqrt(weights / mu)
        b, a = np.moveaxis(np.diag(1 / mu) - np.outer(d, d) * phase, -3, 0)
        inverse = inverse_cholesky(a)
        lower = a @ inverse.mT
        k_squared, vectors = eigh(lower.mT @ b @ lower)
        self._k = k = np.sqrt(np.maximum(k_squared, _SMALLEST_K**2))
        self._x = lower @ vectors
        self._projection = (np.stack([self._x, inverse.mT @ vectors], axis=-3) * d[:, None]).mT  # Xᵀ D and Zᵀ D

        self._depth = np.maximum(depth, _SMALLEST_DEPTH)[..., None]
        self._decay, self._lost = np.exp(-k * self._depth), -np.expm1(-k * self._depth)
        tanh = self._lost / (1 + self._decay)
        boundaries = np.empty((*tanh.shape[:-1], 2, mu.size, mu.size))
        boundaries[:] = (self._x.mT @ self._x.copy())[..., None, :, :]
        diagonal = np.einsum("...ii->...i", boundaries)
        diagonal += np.stack([k * tanh, k / tanh], axis=-2)
        self._roots = inverse_cholesky(boundaries)  # M±⁻¹ = rootᵀ root

    def multiple_reflection(self, mu: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """[view, beam], without single scattering. `mu` is [..., beam], and `phase` [..., even or odd, node, beam]."""
        return self._beams(mu, phase).reflection

    def slab(self, mu: np.ndarray, phase: np.ndarray, back: np.ndarray) -> Slab:
        """Also takes the phase function `back` [view, beam] of the single scattering that it is to include."""
        beams, depth = self._beams(mu, phase), self._depth[..., None]
        responses = self._x[..., None, :, :] @ self._roots.mT @ self._roots  # X M±⁻¹
        plus, minus = np.moveaxis(responses, -3, 0)
        reflection = (plus + minus) @ self._x.mT - np.eye(plus.shape[-1])
        # M₊⁻¹ − M₋⁻¹ = M₊⁻¹ (M₋ − M₊) M₋⁻¹, which keeps its digits in an opaque layer.
        difference = 4 * self._k * self._decay / (self._lost * (1 + self._decay))
        symmetric, antisymmetric = np.moveaxis(responses / np.sqrt(2) @ beams.sources, -3, 0)
        return Slab(
            top=reflection,
            bottom=reflection,
            through=plus * difference[..., None, :] @ minus.mT,
            beam_up=symmetric + antisymmetric,
            beam_down=symmetric - antisymmetric,
            direct=np.exp(-depth / mu[..., None, :]),
            reflection=beams.reflection + back * scattered_once(mu[..., None, :], depth),
        )

    def _beams(self, mu: np.ndarray, phase: np.ndarray) -> _Beams:
        """The reflection has three parts: the modes that a beam excites, those that cancel its particular solution at
        the boundaries, and that solution itself. Each is a sum over k, and over the two halves of the problem.
        """
        batch = np.broadcast_shapes(self._lost.shape[:-1], phase.shape[:-3], mu.shape[:-1])
        size, beams = phase.shape[-2:]

        def listed(values: np.ndarray, *shape: int) -> np.ndarray:
            whole = np.empty(batch + shape)
            whole[:] = values
            return whole.reshape(-1, *shape)

        def summed(views: np.ndarray, of_beams: np.ndarray) -> np.ndarray:
            return views.reshape(*batch, -1, beams).mT @ of_beams.reshape(*batch, -1, beams)

        k, depth = listed(self._k, size), listed(self._depth, 1)
        x = listed(1 / mu, beams)
        _leave_resonance(x, k)
        beam, beam_lost = np.exp(-x * depth), -np.expm1(-x * depth)
        projected = listed(self._projection @ phase, 2, size, beams)
        particular, at_boundaries, sources = np.empty((3, *projected.shape))
        _beam_terms(
            (k, listed(self._decay, size), listed(self._lost, size)),
            (x, beam, beam_lost),
            depth,
            projected,
            particular,
            at_boundaries,
            sources,
        )
        excited = self._roots @ sources.reshape(*batch, 2, size, beams)
        # x ∫ exp(−x t) exp(−x′ t) dt, for a view x and a beam x′.
        both = x[:, :, None] + x[:, None]
        along_view = (np.expm1(both * -depth[..., None]) * -x[:, :, None] / both).reshape(*batch, beams, beams)
        reflection = summed(excited, excited.copy()) - summed(sources, at_boundaries)
        reflection += along_view * summed(projected, particular)
        return _Beams(sources.reshape(excited.shape), reflection / 2)


def scattered_once(mu: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The reflection [view, beam] by single scattering, over the albedo and the phase function. `mu` is a row."""
    return -np.expm1(-depth * (1 / mu + 1 / mu.mT)) / (4 * (mu + mu.mT))


@bare_kernel
def _leave_resonance(x: np.ndarray, k: np.ndarray) -> None:
    for layer in range(len(x)):
        for c in range(x.shape[1]):
            j = 0
            while j < k.shape[1]:
                if abs(k[layer, j] - x[layer, c]) < _RESONANCE * k[layer, j]:
                    x[layer, c], j = k[layer, j] * (1 + 2 * _RESONANCE), -1
                j += 1


@bare_kernel
def _beam_terms(
    modes: tuple[np.ndarray, ...],
    beams: tuple[np.ndarray, ...],
    depths: np.ndarray,
    projected: np.ndarray,
    particular: np.ndarray,
    at_boundaries: np.ndarray,
    sources: np.ndarray,
) -> None:
    """Fills the last three, which are [layer, 2, k, beam]. A beam adds the particular solution (a, b) exp(−x t):

        x = 1/μ,   a = x (g + x o) / 2 (k² − x²),   b = −x (a + o/2)

    g and o are its even and odd phase function, `projected` on the modes. By reciprocity, the F± with which it excites
    a mode are also what that mode sends along it, which is an integral over the layer. `modes` are k, exp(−k τ) and
    1 − exp(−k τ), and `beams` are the same of x.
    """
    layers, _, size, count = projected.shape
    for i in range(layers):
        depth = depths[i, 0]
        for j in range(size):
            k, decay, lost = modes[0][i, j], modes[1][i, j], modes[2][i, j]
            for c in range(count):
                x, beam, beam_lost = beams[0][i, c], beams[1][i, c], beams[2][i, c]
                g, o = projected[i, 0, j, c], projected[i, 1, j, c]
                pole = x / 2 / ((k - x) * (k + x))
                a = (g + x * o) * pole
                particular[i, 0, j, c], particular[i, 1, j, c] = a, -x * (a + o / 2)
                at_boundaries[i, 0, j, c], at_boundaries[i, 1, j, c] = a * (1 + beam), a * beam_lost

                # exp(−x τ) − exp(−k τ), by a series where the difference would lose its digits.
                gap = (k - x) * depth
                if abs(gap) < 1e-3:
                    crossed = beam * gap * (1 - gap / 2 * (1 - gap / 3 * (1 - gap / 4)))
                else:
                    crossed = beam - decay
                # x/2 ∫ exp(−x t) dt, times a mode that decays from the top, or from the base.
                from_top = (g - k * o) * (lost + decay * beam_lost) * (k - x) * pole
                from_base = (g + k * o) * crossed * (k + x) * pole
                sources[i, 0, j, c] = (from_top + from_base) / (1 + decay)
                sources[i, 1, j, c] = (from_top - from_base) / lost
