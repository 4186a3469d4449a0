"""Thickness and mode mixture by optimal estimation, with Levenberg-Marquardt steps."""

import numpy as np

from retrieval.release.stencil import stencil
from retrieval.support.compiled import kernel

# Thickness and fine fraction. The prior is all but flat; the fraction's bounds, 0 and 1, leave it a spread of 0.29.
PRIOR, PRIOR_SIGMA, BOUNDED_SIGMA = (0.2, 0.6), (10.0, 10.0), 0.29
LOWEST_AOT = -0.05  # noise over clean air must be free to go a little negative, or means would be biased
AOT, FRACTION, AOT_SIGMA, DISTANCE, CONVERGED, RESULTS = range(6)
_NUDGE = 1e-4


@kernel
def _model(
    planes: np.ndarray, fractions: np.ndarray, log_aot: np.ndarray, offset: float, aot: float, fraction: float
) -> np.ndarray:
    weights, out = np.empty((2, 4)), np.zeros(len(planes))
    j, i = stencil(fractions, fraction, weights[0]), stencil(log_aot, np.log(aot + offset), weights[1])
    for band in range(out.size):
        for a in range(min(4, fractions.size)):
            for b in range(min(4, log_aot.size)):
                out[band] += weights[0, a] * weights[1, b] * planes[band, j + a, i + b]
    return out


@kernel
def estimate(planes: np.ndarray, fractions: np.ndarray, log_aot: np.ndarray, offset: float) -> np.ndarray:
    """From [pixel, band, fraction, thickness]: the model less the measurement, in standard deviations."""
    results, highest = np.zeros((RESULTS, len(planes))), np.exp(log_aot[-1]) - offset
    wa, wf = PRIOR_SIGMA[0] ** -2, PRIOR_SIGMA[1] ** -2
    for p in range(len(planes)):
        aot, fraction, cost, damping = PRIOR[0], PRIOR[1], np.inf, 0.0
        da = df = ga = gf = haa = haf = hff = 0.0
        for _ in range(200):
            a, f = min(max(aot + da, LOWEST_AOT), highest), min(max(fraction + df, fractions[0]), fractions[-1])
            miss = _model(planes[p], fractions, log_aot, offset, a, f)
            trial = (miss**2).sum() + wa * (a - PRIOR[0]) ** 2 + wf * (f - PRIOR[1]) ** 2
            if cost < np.inf and abs(a - aot) + abs(f - fraction) < _NUDGE:
                results[CONVERGED, p] = 1
                break
            if trial < cost:
                aot, fraction, cost, damping = a, f, trial, damping / 4
                ka = (_model(planes[p], fractions, log_aot, offset, a + _NUDGE, f) - miss) / _NUDGE
                kf = (_model(planes[p], fractions, log_aot, offset, a, f + _NUDGE) - miss) / _NUDGE
                ga, gf = -(ka * miss).sum() - wa * (a - PRIOR[0]), -(kf * miss).sum() - wf * (f - PRIOR[1])
                haa, haf, hff = (ka**2).sum() + wa, (ka * kf).sum(), (kf**2).sum() + wf
                results[DISTANCE, p] = np.sqrt((miss**2).sum())
            else:
                damping = max(5 * damping, 0.1)
            paa, pff = haa * (1 + damping), hff * (1 + damping)
            da, df = (pff * ga - haf * gf) / (paa * pff - haf**2), (paa * gf - haf * ga) / (paa * pff - haf**2)
            if (fraction <= fractions[0] and df < 0) or (fraction >= fractions[-1] and df > 0):
                da, df = ga / paa, 0.0
        results[AOT, p], results[FRACTION, p], results[AOT_SIGMA, p] = (
            aot,
            fraction,
            1 / np.sqrt(haa - haf**2 / (hff + BOUNDED_SIGMA**-2)),
        )
    return results
