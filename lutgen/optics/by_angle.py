"""Phase functions that are tabulated by scattering angle.

Those of large particles need thousands of Legendre moments to stay positive, so they are never rebuilt from moments.
"""

import numpy as np

from lutgen.optics.properties import COSINES
from retrieval.errors import InputError

_END_GAP = 1.0  # degrees: a Gauss grid stops a little short of 0° and 180°


class PhaseByAngle:
    def __init__(self, angles: np.ndarray, values: np.ndarray) -> None:
        """Both are [radius, wavelength, angle], in degrees and in any unit and order. An unused angle is NaN."""
        used = ~np.isnan(angles)
        first, last = np.where(used, angles, np.inf).min(axis=-1), np.where(used, angles, -np.inf).max(axis=-1)
        if not ((first >= 0) & (first <= _END_GAP) & (last >= 180 - _END_GAP) & (last <= 180.001)).all():
            raise InputError("the scattering angles must run from 0 to 180 degrees.")
        if not (~used | (np.isfinite(values) & (values >= 0))).all() or not (used & (values > 0)).any(axis=-1).all():
            raise InputError("the phase function has missing or negative values.")
        self._angles, self._values = angles, values
        self._resampled: dict[int, np.ndarray] = {}

    def at(self, entries: np.ndarray) -> np.ndarray:
        """[radius, entry, ANGLES], for these entries of the table's wavelengths."""
        for entry in set(entries.tolist()) - self._resampled.keys():
            rows = zip(self._angles[:, entry], self._values[:, entry], strict=True)
            self._resampled[entry] = np.array([np.interp(COSINES, *_normalised(*row)) for row in rows])
        return np.stack([self._resampled[entry] for entry in entries.tolist()], axis=1)

    def asymmetry(self) -> np.ndarray:
        """g = ½ ∫ P μ dμ, as [radius, wavelength]."""
        g = np.empty(self._values.shape[:2])
        for place in np.ndindex(g.shape):
            cosines, phase = _normalised(self._angles[place], self._values[place])
            g[place] = np.trapezoid(phase * cosines, cosines) / 2
        return g


def _normalised(angles: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Increasing cosines μ from −1 to 1, and P at them. P is linear in μ between them, and ½ ∫ P dμ = 1."""
    used = ~np.isnan(angles)
    order = np.argsort(-angles[used])
    cosines = np.concatenate([[-1], np.cos(np.radians(angles[used][order].astype(float))), [1]])
    phase = np.pad(values[used][order].astype(float), 1, "edge")
    return cosines, 2 * phase / np.trapezoid(phase, cosines)
