"""Scattering by single spheres (Bohren and Huffman 1983, chapter 4), for many sizes at once.

x = 2πr/λ is the size parameter, and m = n + ik the refractive index.
"""

from functools import lru_cache

import numpy as np

from lutgen.optics.properties import COSINES


def coefficients(index: complex, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """aₙ and bₙ as [n from 1, sphere], for sizes that are within a factor of about two.

        aₙ = (t ψₙ − ψₙ₋₁) / (t ξₙ − ξₙ₋₁),   t = Dₙ(mx) / m + n / x

    and bₙ is the same with t = m Dₙ(mx) + n / x. Each series ends where Wiscombe (1980) ends it.
    """
    terms = (x + 4.05 * x**0.33333 + 2).astype(int)
    n = np.arange(1, terms.max() + 1)[:, None]
    xi, derivative = _riccati_bessel(x, n.size), _logarithmic_derivative(index * x, n.size)
    psi, n_over_x = xi.real * (np.arange(n.size + 1)[:, None] <= terms), n / x
    psi_before = psi[:-1] * (n <= terms)

    def coefficient(factor: complex) -> np.ndarray:
        t = derivative * factor + n_over_x
        return (t * psi[1:] - psi_before) / (t * xi[1:] - xi[:-1])

    return coefficient(1 / index), coefficient(index)


def _riccati_bessel(x: np.ndarray, terms: int) -> np.ndarray:
    """ξₙ = ψₙ − i χₙ for n from 0, by ξₙ = (2n − 1) ξₙ₋₁ / x − ξₙ₋₂."""
    xi = np.empty((terms + 1, x.size), complex)
    xi[0] = -1j * np.exp(1j * x)
    xi[1] = xi[0] * (1 / x - 1j)
    inverse = (1 / x).astype(complex)
    for n in range(2, terms + 1):
        xi[n] = (2 * n - 1) * inverse * xi[n - 1] - xi[n - 2]
    return xi


def _logarithmic_derivative(z: np.ndarray, terms: int) -> np.ndarray:
    """Dₙ = ψₙ′ / ψₙ for n from 1, by Dₙ₋₁ = n / z − 1 / (Dₙ + n / z).

    Downward, this forgets its first value, if it starts far enough above |z|.
    """
    largest = np.abs(z).max()
    derivative, inverse = np.empty((terms, z.size), complex), 1 / z
    last = np.zeros_like(z)
    for n in range(int(max(terms, largest + 8 * np.cbrt(largest))) + 16, 1, -1):
        n_over_z = n * inverse
        last = n_over_z - np.reciprocal(last + n_over_z)
        if n - 1 <= terms:
            derivative[n - 2] = last
    return derivative


@lru_cache(maxsize=8)
def angular_functions(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """πₙ + τₙ and πₙ − τₙ, times (2n + 1) / n (n + 1), as [n from 1, angle].

    With μ the cosine of the scattering angle, π₀ = 0 and π₁ = 1:

        πₙ = ((2n − 1) μ πₙ₋₁ − n πₙ₋₂) / (n − 1)
        τₙ = n μ πₙ − (n + 1) πₙ₋₁
    """
    pi = np.zeros((terms + 1, COSINES.size))
    pi[1] = 1
    for n in range(2, terms + 1):
        pi[n] = ((2 * n - 1) * COSINES * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    order = np.arange(1, terms + 1)[:, None]
    tau = order * COSINES * pi[1:] - (order + 1) * pi[:-1]
    weight = (2 * order + 1) / (order * (order + 1))
    return (weight * (pi[1:] + tau)).astype(np.float32), (weight * (pi[1:] - tau)).astype(np.float32)
