"""Mie scattering by a distribution of spheres, from miepython's coefficients.

Single spheres are computed on a fixed grid of size parameters x = 2πr/λ and summed into narrow bins. The bins
depend on the refractive index alone, so they are cached once and serve every radius and width.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from lutgen import digest
from lutgen.optics.properties import COSINES, REFERENCE_UM, Optics, moments_of
from lutgen.optics.refractive import refractive_index
from lutgen.store.cache import Cache
from lutgen.store.identity import code_digest

_BLOCK = np.log(2) / 2  # of log x, in one cache entry
_BINS = 32  # in a block
_SPHERES = 12  # the most in a bin: x then steps by 0.09 %, which averages the resonances
_TAIL = 1e-6  # of its peak: where a distribution is cut
# All the code that a cached block depends on. Edits to other files keep the cache, which is slow to fill.
BLOCK_CODE = ("lutgen/optics/mie.py", "lutgen/optics/properties.py", "lutgen/store/cache.py")
Density = Callable[[np.ndarray], np.ndarray]  # projected area for each unit of log r, from r in µm


@lru_cache(maxsize=2)
def _angular(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """πₙ + τₙ and πₙ − τₙ at every angle, for n from 1.

    With μ the cosine of the scattering angle, π₀ = 0 and π₁ = 1 (Bohren and Huffman 1983, chapter 4):

        πₙ = ((2n − 1) μ πₙ₋₁ − n πₙ₋₂) / (n − 1)
        τₙ = n μ πₙ − (n + 1) πₙ₋₁
    """
    pi = np.zeros((terms + 1, COSINES.size))
    pi[1] = 1
    for n in range(2, terms + 1):
        pi[n] = ((2 * n - 1) * COSINES * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    order = np.arange(1, terms + 1)[:, None]
    tau = order * COSINES * pi[1:] - (order + 1) * pi[:-1]
    return pi[1:] + tau, pi[1:] - tau


def _block(index: complex, number: int, with_phase: bool) -> dict[str, np.ndarray]:
    """Bin means of the efficiencies, and of the scattering efficiency times the phase function P.

    From the Mie coefficients aₙ and bₙ (Bohren and Huffman 1983, chapter 4):

        Q_ext = 2 / x² Σ (2n + 1) Re(aₙ + bₙ)
        Q_sca = 2 / x² Σ (2n + 1) (|aₙ|² + |bₙ|²)
        S₁ ± S₂ = Σ (2n + 1) / (n (n + 1)) (aₙ ± bₙ) (πₙ ± τₙ)
        Q_sca P = (|S₁ + S₂|² + |S₁ − S₂|²) / x²
    """
    from miepython.mie_jit import _an_bn_nb as coefficients  # compiled, whatever MIEPYTHON_USE_JIT says

    # Absorption widens every resonance to a relative width of about k, and small spheres have no sharp ones.
    needed = np.ceil(_BLOCK / _BINS / index.imag) if index.imag else _SPHERES
    spheres = int(min(needed, _SPHERES)) if number * _BLOCK > np.log(8) else 1
    x = np.exp(_BLOCK * (number + (np.arange(_BINS * spheres) + 0.5) / (_BINS * spheres)))
    series = [coefficients(index.conjugate(), size, 0) for size in x]
    a, b = np.zeros((2, x.size, series[-1][0].size), complex)
    for row, (first, second) in enumerate(series):
        a[row, : first.size], b[row, : second.size] = first, second
    n = np.arange(1, a.shape[1] + 1)
    values = {
        "extinction": 2 * (a + b).real @ (2 * n + 1) / x**2,
        "scattering": 2 * (np.abs(a) ** 2 + np.abs(b) ** 2) @ (2 * n + 1) / x**2,
    }
    if with_phase:
        intensity = np.zeros((x.size, COSINES.size))  # |S₁ + S₂|² + |S₁ − S₂|²
        for combined, angular in zip((a + b, a - b), _angular(256 * (n.size // 256 + 1)), strict=True):
            weighted = combined * ((2 * n + 1) / (n * (n + 1)))
            for part in (weighted.real, weighted.imag):
                intensity += (np.ascontiguousarray(part) @ angular[: n.size]) ** 2
        values["phase"] = (intensity / x[:, None] ** 2).astype(np.float32)
    return {name: value.reshape(_BINS, spheres, *value.shape[1:]).mean(axis=1) for name, value in values.items()}


class Spheres:
    """Averages over any size distribution."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._blocks: dict[tuple[complex, int, bool], dict[str, np.ndarray]] = {}

    def _cached(self, index: complex, number: int, with_phase: bool) -> dict[str, np.ndarray]:
        key = (index, number, with_phase)
        if key not in self._blocks:
            name = digest.of_data([code_digest(*BLOCK_CODE), index.real, index.imag, number, with_phase])
            self._blocks[key] = self._cache.arrays("optics", name, lambda: _block(*key))
        return self._blocks[key]

    def average(
        self, index: complex, wavelength: float, density: Density, with_phase: bool = True
    ) -> dict[str, np.ndarray]:
        """The mean `extinction` and `scattering` efficiencies and, if asked for, the normalised `phase` function."""
        blocks = np.arange(-20, 28)
        x = np.exp(_BLOCK * (blocks[:, None] + (np.arange(_BINS) + 0.5) / _BINS))
        weights = density(x * wavelength / (2 * np.pi))
        weights = np.where(weights > _TAIL * weights.max(), weights, 0)
        total: dict[str, np.ndarray] = {}
        for number, row in zip(blocks.tolist(), weights / weights.sum(), strict=True):
            if row.any():
                for name, values in self._cached(complex(index), number, with_phase).items():
                    total[name] = total.get(name, 0) + row @ values
        if with_phase:
            total["phase"] = total["phase"] / total["scattering"]
        return total


def gamma_density(cer: float, variance: float) -> Density:
    """n(r) ∝ r^(1/v − 3) exp(−r / (cer v)) (Hansen and Travis 1974, equation 2.56), times r³."""
    return lambda radius: np.exp((np.log(radius / cer) - radius / cer + 1) / variance)


def sparse_knots(wavelengths: np.ndarray, spacing: float | None = None) -> np.ndarray:
    """Below 1 µm hardly anything absorbs and the optics vary slowly; beyond, they follow the absorption bands."""
    spacing = spacing or (0.08 if wavelengths[-1] < 1 else 0.006)
    count = int(np.ceil(np.log(wavelengths[-1] / wavelengths[0]) / spacing)) + 1
    return wavelengths if count >= wavelengths.size else np.linspace(wavelengths[0], wavelengths[-1], count)


class Mie:
    def __init__(self, phase: str, variance: float, cache: Cache) -> None:
        self.phase, self.variance, self.spheres = phase, variance, Spheres(cache)

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return sparse_knots(wavelengths)

    def efficiencies(self, wavelength: float, cer: float, with_phase: bool = False) -> dict[str, np.ndarray]:
        index = refractive_index(self.phase, np.array([wavelength]))[0]
        return self.spheres.average(index, wavelength, gamma_density(cer, self.variance), with_phase)

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        means = [self.efficiencies(wavelength, cer, with_phase=True) for wavelength in wavelengths]
        extinction, scattering, phase = (
            np.array([mean[name] for mean in means]) for name in ("extinction", "scattering", "phase")
        )
        reference = self.efficiencies(REFERENCE_UM, cer)["extinction"]
        return Optics(extinction / reference, np.minimum(scattering / extinction, 1), moments_of(phase), phase)
