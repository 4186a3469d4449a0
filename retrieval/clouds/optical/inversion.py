"""Thickness and radius from two reflectances: Levenberg-Marquardt within the table's bounds (Rodgers 2000, chapter 5).

The cost is Σ ((measured − model) / σ)² + Σ ((state − prior) / σ_prior)², with the state log(cot + offset) and
log(cer). Where small droplets fold the table, the search starts among the larger radii and so prefers them.
"""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.interpolation import Scratch, Tables
from retrieval.clouds.forward.model import ALBEDO, COLUMNS, MEASURED, SIGMA, evaluate, first_guess, start
from retrieval.support.compiled import bare_kernel, inline

COT, CER, COT_SIGMA, CER_SIGMA, DISTANCE, ON_EDGE, CONVERGED, RESULTS = range(8)
_MAX_STEPS = 40
_LONGEST_COT, _LONGEST_CER = 1.2, 0.6  # steps in the state
_SHORT = 1e-2  # a step this short leaves an error of about its square
_SAME = 0.15  # a search that comes this near an earlier one's end would end there too
_BRIGHT = 0.3  # from this albedo, a thin cloud can look like a thick one
_GOOD_FIT = 0.25  # squared distance


class Prior(NamedTuple):
    log_cot: float
    log_cer: float
    cot_weight: float  # 1 / variance
    cer_weight: float
    albedo_sigma: float


@inline
def _normal_equations(s: Scratch, pixel: np.ndarray, prior: Prior, u: float, v: float) -> tuple[float, ...]:
    """The squared distance, the cost, the downhill gradient and the Hessian."""
    gu, gv = prior.cot_weight * (prior.log_cot - u), prior.cer_weight * (prior.log_cer - v)
    penalty = gu * (prior.log_cot - u) + gv * (prior.log_cer - v)
    misfit, huu, huv, hvv = 0.0, prior.cot_weight, 0.0, prior.cer_weight
    for b in range(2):
        scale = 1 / pixel[SIGMA + b]
        miss, ku, kv = (pixel[MEASURED + b] - s.model[0, b]) * scale, s.model[1, b] * scale, s.model[2, b] * scale
        misfit, gu, gv = misfit + miss * miss, gu + ku * miss, gv + kv * miss
        huu, huv, hvv = huu + ku * ku, huv + ku * kv, hvv + kv * kv
    return misfit, misfit + penalty, gu, gv, huu, huv, hvv


@inline
def _within(x: float, nodes: np.ndarray) -> float:
    return min(max(x, nodes[0]), nodes[-1])


@inline
def _leaves(x: float, step: float, nodes: np.ndarray) -> bool:
    return (x <= nodes[0] and step < 0) or (x >= nodes[-1] and step > 0)


@inline
def _step(
    t: Tables, u: float, v: float, gu: float, gv: float, huu: float, huv: float, hvv: float
) -> tuple[float, float]:
    """The Gauss-Newton step; along the table's edge, if it would leave by it."""
    determinant = huu * hvv - huv * huv
    du, dv = (hvv * gu - huv * gv) / determinant, (huu * gv - huv * gu) / determinant
    if _leaves(u, du, t.log_cot) or _leaves(v, dv, t.log_cer):
        du = 0.0 if _leaves(u, gu, t.log_cot) else gu / huu
        dv = 0.0 if _leaves(v, gv, t.log_cer) else gv / hvv
        du, dv = (du, 0.0) if du * gu > dv * gv else (0.0, dv)
    shorten = max(1.0, abs(du) / _LONGEST_COT, abs(dv) / _LONGEST_CER)
    return du / shorten, dv / shorten


@inline
def _uncertainty(s: Scratch, pixel: np.ndarray, prior: Prior) -> tuple[float, float]:
    """The posterior deviations of the state, with each band's albedo as an independent error."""
    huu, huv, hvv = max(prior.cot_weight, 1e-2), 0.0, max(prior.cer_weight, 1e-2)
    for b in range(2):
        weight = 1 / (pixel[SIGMA + b] ** 2 + (prior.albedo_sigma * s.model[3, b]) ** 2)
        ku, kv = s.model[1, b], s.model[2, b]
        huu, huv, hvv = huu + weight * ku * ku, huv + weight * ku * kv, hvv + weight * kv * kv
    determinant = huu * hvv - huv * huv
    return np.sqrt(hvv / determinant), np.sqrt(huu / determinant)


@inline
def _search(
    t: Tables, s: Scratch, pixel: np.ndarray, prior: Prior, u: float, v: float, best: float, out: np.ndarray
) -> float:
    """Descend from one start. Fill `out` if the cost ends below `best`, and return the lower of the two."""
    du = dv = sigma_u = sigma_v = damping = gu = gv = huu = huv = hvv = 0.0
    misfit = cost = np.inf
    converged, known_u, known_v = False, np.inf, np.inf
    if best < np.inf and out[CONVERGED]:
        known_u, known_v = np.log(out[COT] + t.cot_offset), np.log(out[CER])
    for _ in range(_MAX_STEPS):
        new_u, new_v = _within(u + du, t.log_cot), _within(v + dv, t.log_cer)
        if cost >= best and max(abs(new_u - known_u), abs(new_v - known_v)) < _SAME:
            return best
        evaluate(t, s, pixel, new_u, new_v)
        trial = _normal_equations(s, pixel, prior, new_u, new_v)
        if trial[1] < cost:
            gain, hoped = cost - trial[1], du * gu + dv * gv
            converged = gain < 1e-4 * trial[1]
            damping = damping / 5 if gain > 0.3 * hoped else max(3 * damping, 1.0)
            u, v = new_u, new_v
            misfit, cost, gu, gv, huu, huv, hvv = trial
            sigma_u, sigma_v = _uncertainty(s, pixel, prior)
        else:
            damping = max(8 * damping, 1.0, cost)
        du, dv = _step(t, u, v, gu, gv, huu + damping, huv, hvv + damping)
        if max(abs(du), abs(dv)) < _SHORT:
            u, v = _within(u + du, t.log_cot), _within(v + dv, t.log_cer)
            misfit, converged = max(misfit - du * gu - dv * gv, 0.0), True
        if converged:
            break
    if cost < best:
        shifted, radius = np.exp(u), np.exp(v)
        out[COT], out[CER] = max(shifted - t.cot_offset, 0.0), radius
        out[COT_SIGMA], out[CER_SIGMA] = sigma_u * shifted, sigma_v * radius
        out[DISTANCE], out[CONVERGED] = np.sqrt(misfit), converged
        out[ON_EDGE] = u <= t.log_cot[0] or u >= t.log_cot[-1] or v <= t.log_cer[0] or v >= t.log_cer[-1]
    return min(cost, best)


@bare_kernel
def invert(t: Tables, s: Scratch, pixels: np.ndarray, chosen: np.ndarray, prior: Prior, results: np.ndarray) -> None:
    """Fill results[RESULTS, pixel]. A poor fit is tried again from the prior, a small radius and a thin cloud.

    The prior is left out after a search that ended on the table's edge: it leads to the same place.
    """
    for p in chosen:
        pixel, out, best = s.pixel, s.result, np.inf
        for column in range(COLUMNS):
            pixel[column] = pixels[column, p]
        start(t, s, pixel)
        for attempt in range(4):
            if attempt == 1 and out[ON_EDGE] and out[CONVERGED]:
                continue
            u = prior.log_cot if attempt < 3 else t.log_cot[0] + 0.7
            v = prior.log_cer if attempt != 2 else t.log_cer[0] + 0.3
            if attempt == 0:
                u, v = first_guess(t, s, pixel, v)
            best = _search(t, s, pixel, prior, u, v, best, out)
            surely_thick = attempt == 0 and out[COT] > 30 and pixel[ALBEDO] < _BRIGHT
            if out[DISTANCE] ** 2 < _GOOD_FIT or (surely_thick and out[ON_EDGE]):
                break
        for row in range(RESULTS):
            results[row, p] = out[row]
