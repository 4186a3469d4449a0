"""Linear algebra on many small matrices at once. Leading axes are batches.

LAPACK takes one matrix at a time, and at this size spends longer on preparing its loops than in them. Here the
batch is the last axis and the innermost loop, so the processor works on several matrices with each instruction.
The methods are those of Golub and Van Loan, Matrix Computations.
"""

import numpy as np

from retrieval.support.compiled import bare_kernel

_NEGLIGIBLE = 1e-12  # an element that is this small beside its two diagonal elements counts as 0
_MOST_SWEEPS = 30  # five are usual
_LARGEST = 24  # rows; LAPACK is the quicker for larger matrices


def eigh(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, in no order, and the eigenvectors as columns."""
    if symmetric.shape[-1] > _LARGEST:
        return np.linalg.eigh(symmetric)
    matrices = _batch_last(symmetric)
    vectors = np.zeros_like(matrices)
    vectors[np.diag_indices(len(vectors))] = 1
    if not _jacobi(matrices, vectors, np.empty((2, matrices.shape[-1]))):
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return matrices.diagonal().reshape(symmetric.shape[:-1]).copy(), _batch_first(vectors, symmetric.shape)


def inverse_cholesky(positive: np.ndarray) -> np.ndarray:
    """L⁻¹, where L is the lower triangle for which L Lᵀ is the given matrix."""
    matrices = _batch_last(positive)
    inverse = np.zeros_like(matrices)
    _eliminate(matrices, inverse)
    if not np.isfinite(inverse[-1, -1]).all():
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return _batch_first(inverse, positive.shape)


def _batch_last(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(-1, *matrices.shape[-2:]).transpose(1, 2, 0).copy()


def _batch_first(matrices: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return matrices.transpose(2, 0, 1).copy().reshape(shape)


@bare_kernel
def _jacobi(a: np.ndarray, vectors: np.ndarray, rotation: np.ndarray) -> bool:
    """Rotate each pair of axes (p, q) so that a[p, q] becomes 0, until all stay 0. Only the upper triangle is kept."""
    size, _, batch = a.shape
    for _sweep in range(_MOST_SWEEPS):
        diagonal = True
        for p in range(size):
            for q in range(p + 1, size):
                to_rotate = 0
                for m in range(batch):
                    to_rotate += abs(a[p, q, m]) > _NEGLIGIBLE * abs(a[p, p, m] + a[q, q, m])
                if to_rotate == 0:
                    continue
                diagonal = False
                for m in range(batch):
                    off, half_gap = a[p, q, m], (a[q, q, m] - a[p, p, m]) / 2
                    tangent = off / (half_gap + np.copysign(np.sqrt(half_gap * half_gap + off * off), half_gap))
                    if abs(off) <= _NEGLIGIBLE * abs(a[p, p, m] + a[q, q, m]):
                        tangent = 0.0  # so that a matrix's result does not depend on the others
                    cosine = 1 / np.sqrt(1 + tangent * tangent)
                    rotation[0, m], rotation[1, m] = cosine, cosine * tangent
                    a[p, p, m] -= tangent * off
                    a[q, q, m] += tangent * off
                    a[p, q, m] = 0.0 if tangent != 0 else off
                for r in range(size):
                    for m in range(batch):
                        with_p, with_q = vectors[r, p, m], vectors[r, q, m]
                        vectors[r, p, m] = rotation[0, m] * with_p - rotation[1, m] * with_q
                        vectors[r, q, m] = rotation[1, m] * with_p + rotation[0, m] * with_q
                    if r in (p, q):
                        continue
                    i, j = (r, p) if r < p else (p, r)
                    k, n = (r, q) if r < q else (q, r)
                    for m in range(batch):
                        with_p, with_q = a[i, j, m], a[k, n, m]
                        a[i, j, m] = rotation[0, m] * with_p - rotation[1, m] * with_q
                        a[k, n, m] = rotation[1, m] * with_p + rotation[0, m] * with_q
        if diagonal:
            return True
    return False


@bare_kernel
def _eliminate(a: np.ndarray, inverse: np.ndarray) -> None:
    """Cholesky's elimination, which leaves L below the diagonal of `a`. The same steps turn 1 into L⁻¹."""
    size, _, batch = a.shape
    for k in range(size):
        for m in range(batch):
            inverse[k, k, m] = 1 / np.sqrt(a[k, k, m])
        for j in range(k):
            for m in range(batch):
                inverse[k, j, m] *= inverse[k, k, m]
        for i in range(k + 1, size):
            for m in range(batch):
                a[i, k, m] *= inverse[k, k, m]
            for j in range(k + 1):
                for m in range(batch):
                    inverse[i, j, m] -= a[i, k, m] * inverse[k, j, m]
            for j in range(k + 1, i + 1):
                for m in range(batch):
                    a[i, j, m] -= a[i, k, m] * a[j, k, m]
