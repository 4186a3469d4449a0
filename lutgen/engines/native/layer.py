"""One homogeneous layer in one Fourier mode, by eigen-decomposition (after Nakajima and Tanaka 1986).

With u and v the sum and difference of the upward and downward radiances, scaled by √(w μ),

    u′ = A v + source,   v′ = B u − source,   A = 1/μ − D Pₒ D,   B = 1/μ − D Pₑ D,   D = √(w/μ),

where Pₑ and Pₒ are the even and odd parts of the phase matrix times the albedo. With A = L Lᵀ and
Lᵀ B L = V k² Vᵀ, the substitution u = L V a, v = L⁻ᵀ V b leaves one scalar equation for each k. Every wanted angle
enters as a beam and leaves by integrating the source function, so one solve serves them all.
"""

import numpy as np

from retrieval.support.compiled import inline, kernel

_SMALLEST_K = 1e-6  # conservative scattering has k = 0; this absorbs 1e-12 of the light at each scattering
_RESONANCE = 1e-7  # k is kept this far, relatively, from 1/μ of any beam, where the particular solution has a pole


@kernel
def legendre_functions(mu: np.ndarray, streams: int) -> np.ndarray:
    """[m, l, angle]: the associated Legendre functions, times √((l − m)! / (l + m)!)."""
    table = np.zeros((streams, streams, mu.size))
    for i, x in enumerate(mu):
        start = 1.0
        for m in range(streams):
            if m:
                start *= np.sqrt((1 - x * x) * (2 * m - 1) / (2 * m))
            table[m, m, i], before = start, 0.0
            for n in range(m + 1, streams):
                now = table[m, n - 1, i]
                table[m, n, i] = ((2 * n - 1) * x * now - np.sqrt((n - 1) ** 2 - m * m) * before) / np.sqrt(
                    n * n - m * m
                )
                before = now
    return table


@kernel
def _solve(matrix: np.ndarray, right: np.ndarray) -> None:
    """Gaussian elimination with row pivots, in place. At this size LAPACK's call costs more than its work."""
    n, columns = right.shape
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        for j in range(n):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        for j in range(columns):
            right[k, j], right[pivot, j] = right[pivot, j], right[k, j]
        for i in range(k + 1, n):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(n):
                matrix[i, j] -= factor * matrix[k, j]
            for j in range(columns):
                right[i, j] -= factor * right[k, j]
    for k in range(n - 1, -1, -1):
        for j in range(columns):
            right[k, j] /= matrix[k, k]
        for i in range(k):
            for j in range(columns):
                right[i, j] -= matrix[i, k] * right[k, j]


@kernel
def _eigenmodes(
    mu: np.ndarray, d: np.ndarray, even: np.ndarray, odd: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, ...]:
    """k, L V and L⁻ᵀ V."""
    n = d.size
    a, b = np.empty((n, n)), np.empty((n, n))
    for i in range(n):
        for j in range(n):
            a[i, j], b[i, j] = (i == j) / mu[i] - d[j] * odd[i, j], (i == j) / mu[i] - d[j] * even[i, j]
    lower = np.linalg.cholesky(a)
    k, vectors = np.linalg.eigh(lower.T @ b @ lower)
    for j in range(n):
        k[j] = np.sqrt(max(k[j], _SMALLEST_K**2))
        i = 0
        while i < x.size:
            if abs(k[j] - x[i]) < _RESONANCE * x[i]:
                k[j], i = x[i] * (1 + 2 * _RESONANCE), -1
            i += 1
    inverse = np.ascontiguousarray(vectors)
    direct = lower @ inverse
    for i in range(n - 1, -1, -1):
        for j in range(n):
            inverse[i, j] /= lower[i, i]
        for above in range(i):
            for j in range(n):
                inverse[above, j] -= lower[i, above] * inverse[i, j]
    return k, direct, inverse


@inline
def _crossed(k: float, y: float, decay_k: float, decay_y: float, depth: float) -> float:
    """∫ y exp(−y t) exp(−k (depth − t)) dt, which stays finite as k meets y."""
    gap = (y - k) * depth
    if abs(gap) < 1e-4:
        return y * depth * decay_k * (1 - gap / 2 + gap * gap / 6)
    return y * (decay_k - decay_y) / (y - k)


@kernel
def _scatter(
    modes: tuple[np.ndarray, ...],
    g: np.ndarray,
    o: np.ndarray,
    x: np.ndarray,
    depth: float,
    reflection: np.ndarray,
    transmission: np.ndarray,
) -> None:
    """Light scattered more than once, [out, in]. g and o project each angle's even and odd phase function on the
    modes.
    """
    k, direct, inverse = modes
    n, count = g.shape
    decay, beam = np.exp(-k * depth), np.exp(-x * depth)
    particular = np.empty((2 * n, count))  # the amplitudes of exp(−x t) in a, then in b
    plus, minus = np.empty((n, n)), np.empty((n, n))
    for j in range(n):
        for c in range(count):
            particular[j, c] = x[c] / 2 * (g[j, c] + x[c] * o[j, c]) / ((k[j] - x[c]) * (k[j] + x[c]))
            particular[n + j, c] = -x[c] * (particular[j, c] + o[j, c] / 2)
        lost = -np.expm1(-k[j] * depth)
        for i in range(n):
            plus[i, j] = direct[i, j] * (2 - lost) + inverse[i, j] * k[j] * lost
            minus[i, j] = direct[i, j] * lost + inverse[i, j] * k[j] * (2 - lost)
    # The boundary conditions part into a problem that is symmetric about the middle and one that is antisymmetric.
    symmetric, antisymmetric = direct @ particular[:n], inverse @ particular[n:]
    for i in range(n):
        for c in range(count):
            u, v = symmetric[i, c], antisymmetric[i, c]
            symmetric[i, c], antisymmetric[i, c] = v - u - (u + v) * beam[c], v - u + (u + v) * beam[c]
    _solve(plus, symmetric)
    _solve(minus, antisymmetric)
    out_plus, out_minus = np.empty((n, count)), np.empty((n, count))
    for j in range(n):
        for r in range(count):
            near = (g[j, r] - k[j] * o[j, r]) * x[r] * (1 - decay[j] * beam[r]) / (k[j] + x[r])
            far = (g[j, r] + k[j] * o[j, r]) * _crossed(k[j], x[r], decay[j], beam[r], depth)
            out_plus[j, r], out_minus[j, r] = (near + far) / 4, (near - far) / 4
    both, either = out_plus.T @ symmetric, out_minus.T @ antisymmetric
    from_even, from_odd = g.T @ particular[:n], o.T @ particular[n:]
    for r in range(count):
        for c in range(count):
            back = x[r] * (1 - beam[r] * beam[c]) / (x[r] + x[c])
            reflection[r, c] = both[r, c] + either[r, c] + back * (from_even[r, c] + from_odd[r, c]) / 2
    for r in range(len(transmission)):
        for c in range(count):
            onward = _crossed(x[c], x[r], beam[c], beam[r], depth)
            transmission[r, c] = both[r, c] - either[r, c] + onward * (from_even[r, c] - from_odd[r, c]) / 2


@kernel
def layers(
    mu: np.ndarray, weights: np.ndarray, phase: np.ndarray, mixtures: np.ndarray, depths: np.ndarray, complete: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Reflection and transmission functions [layer, out, in] of layers that mix two scatterers.

    `mu` lists the quadrature nodes first. `phase` is [scatterer, even or odd, angle, angle], and `mixtures`
    [layer, scatterer] gives each one's share of the extinction. If `complete`, the result is at every angle and
    includes single scattering; if not, it is the multiply-scattered reflection at the other angles alone.
    """
    n, d = weights.size, np.sqrt(weights / mu[: weights.size])
    first = 0 if complete else n
    x, count = 1 / mu[first:], mu.size - first
    reflection = np.zeros((depths.size, count, count))
    transmission = np.zeros((depths.size, count if complete else 0, count))
    mixed, solved = np.empty((2, n, mu.size)), -1
    for layer, depth in enumerate(depths):
        one, other = mixtures[layer]
        if depth == 0 or (one == 0 and (other == 0 or not complete)):
            continue
        if solved < 0 or abs(one - mixtures[solved, 0]) + abs(other - mixtures[solved, 1]) > 1e-14:
            for part in range(2):
                for i in range(n):
                    for c in range(mu.size):
                        mixed[part, i, c] = d[i] * (one * phase[0, part, i, c] + other * phase[1, part, i, c])
            modes, solved = _eigenmodes(mu, d, mixed[0], mixed[1], x), layer
            g = modes[1].T @ np.ascontiguousarray(mixed[0, :, first:])
            o = modes[2].T @ np.ascontiguousarray(mixed[1, :, first:])
        _scatter(modes, g, o, x, depth, reflection[layer], transmission[layer])
        beam = np.exp(-x * depth)
        for r in range(count if complete else 0):
            for c in range(count):
                even = one * phase[0, 0, r, c] + other * phase[1, 0, r, c]
                odd = one * phase[0, 1, r, c] + other * phase[1, 1, r, c]
                reflection[layer, r, c] += (even - odd) * (1 - beam[r] * beam[c]) / (4 * (mu[r] + mu[c]))
                transmission[layer, r, c] += (even + odd) * x[c] / 4 * _crossed(x[c], x[r], beam[c], beam[r], depth)
    return reflection, transmission
