"""The phase function in Fourier modes of azimuth, by the addition theorem (Chandrasekhar 1950).

    Pᵐ(μ, μ′) = Σₗ (2l + 1) χₗ Λₗᵐ(μ) Λₗᵐ(μ′),   Λₗᵐ = √((l − m)! / (l + m)!) Pₗᵐ

The terms with even l + m keep their sign when a direction is reversed, and the odd ones change it. So light is
scattered onward by their sum, and back by their difference.
"""

import numpy as np


def legendre_functions(mu: np.ndarray, orders: int) -> np.ndarray:
    """Λ as [..., m, l, angle], for `mu` [..., angle]."""
    table = np.zeros((*mu.shape[:-1], orders, orders, mu.shape[-1]))
    table[..., 0, 0, :] = 1
    for n in range(1, orders):
        m = np.arange(n)[:, None]
        last, before = table[..., :n, n - 1, :], table[..., :n, max(n - 2, 0), :]
        raised = (2 * n - 1) * mu[..., None, :] * last - np.sqrt((n - 1) ** 2 - m * m) * before
        table[..., :n, n, :] = raised / np.sqrt(n * n - m * m)
        table[..., n, n, :] = last[..., -1, :] * np.sqrt((1 - mu * mu) * (2 * n - 1) / (2 * n))
    return table


def phase_matrices(moments: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """[..., m, even or odd, row, column], between two sets of angles that are given by their `legendre_functions`."""
    order = np.arange(moments.shape[-1])
    parity = (order[: rows.shape[-3], None, None] + order) % 2 == np.arange(2)[:, None]  # [m, even or odd, l]
    terms = parity * (moments * (2 * order + 1))[..., None, None, :]
    return (rows.mT[..., None, :, :] * terms[..., None, :]) @ columns[..., None, :, :]
