"""Phase functions for ice of which only the albedo ω and the asymmetry g are known.

Diffraction takes half the extinction, and rays the rest. Both forms keep g exactly, and neither has halos. HG is a
Henyey-Greenstein function, and g_d the asymmetry of diffraction.
"""

from collections.abc import Callable

import numpy as np

from lutgen.optics.properties import MOMENTS, henyey_greenstein, phase_of

# From ω, g and g_d to the moments and the phase function.
PhaseForm = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# The residual's moments of orders 2 to 6. The columns multiply 1, β, g and β g, with β = 1 − ω.
RESIDUAL = np.array(
    [
        [-0.01400, -0.10367, 0.02144, 0.08903],
        [-0.13184, -0.01741, 0.16890, -0.06365],
        [-0.20878, -0.03438, 0.27353, -0.10418],
        [-0.29763, -0.06931, 0.38501, -0.11329],
        [-0.32153, -0.10691, 0.41282, -0.07934],
    ]
)
_SHARPEST_LOBE = 0.85  # the asymmetry that taking out an isotropic part may give the rays' lobe
_LARGEST_EDGE = 0.5  # reached at a size parameter of 8; more could make the function negative
_DEEPEST_CUT = 0.75  # the share of the phase function that the residual may take away at any angle


def raisanen(albedo: np.ndarray, g: np.ndarray, g_peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The form of Räisänen et al. (2015), The Cryosphere 9, 1277, Equations 15–31, taken second-hand.

        P = w_d HG(g_d) + w_r w_1 HG(g_1) + w_r (1 − w_1) + residual

        w_d = 1 / 2ω,  w_r = 1 − w_d                the shares of diffraction and of the rays
        g_r = (g − w_d g_d) / w_r                   the rays' asymmetry
        w_1 = 1 − 1.53 max(0.77 − g_r, 0)^1.2       the share of the rays that is not isotropic
        g_1 = g_r / w_1

    It was fitted to snow up to 2.7 µm. Two limits of our own keep it positive far from there: g_1 is not raised
    beyond 0.85, and the residual is scaled down where it would take away more than three quarters of P.
    """
    peak_share, g_peak, g_rays = _split(albedo, g, g_peak)
    lobe_share = 1 - 1.53 * np.maximum(0.77 - g_rays, 0) ** 1.2
    lobe_share = np.clip(lobe_share, np.clip(g_rays / _SHARPEST_LOBE, 1e-9, 1), 1)
    lobe_share = np.where(g_rays == g_peak, 1, lobe_share)  # one function stands alone
    moments, phase = _mixture(
        (peak_share, g_peak),
        ((1 - peak_share) * lobe_share, g_rays / lobe_share),
        ((1 - peak_share) * (1 - lobe_share), np.zeros_like(g)),
    )
    residual_moments, residual_phase = _residual(albedo, g)
    cut = (-residual_phase / phase).max(axis=1, keepdims=True)
    scale = _DEEPEST_CUT / np.maximum(cut, _DEEPEST_CUT) * (g_rays != g_peak)[:, None]
    return moments + scale * residual_moments, phase + scale * residual_phase


def two_lobes(albedo: np.ndarray, g: np.ndarray, g_peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P = w_d HG(g_d) + w_r HG(g_r). It is further from real ice, and is what releases of format 1 were built with."""
    peak_share, g_peak, g_rays = _split(albedo, g, g_peak)
    return _mixture((peak_share, g_peak), (1 - peak_share, g_rays))


FORMS: dict[str, PhaseForm] = {"raisanen": raisanen, "two_lobes": two_lobes}


def shaped_with_edge(
    form: PhaseForm, albedo: np.ndarray, g: np.ndarray, g_peak: np.ndarray, edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The phase function for an ω and g of geometric optics, whose extinction efficiency is 2. It keeps g.

    A real crystal also bends light that passes its edge, with an efficiency Q_e, and that light goes forward. It
    hardly changes a reflectance, but it raises the ω and g from which a form takes its shape. Without it, small or
    absorbing crystals scatter too much backward. So it is added for the shape, and then taken out again:

        ω′ = (2ω + Q_e) / (2 + Q_e),   g′ = (2ω g + Q_e g_d) / (2ω + Q_e)
        P = ((2ω + Q_e) P(ω′, g′) − Q_e HG(g_d)) / 2ω
    """
    has_peak = _split(albedo, g, g_peak)[1] == g_peak
    edge = np.where(has_peak, np.minimum(edge, _LARGEST_EDGE), 0)
    scattering = 2 * albedo + edge
    moments, phase = form(scattering / (2 + edge), (2 * albedo * g + edge * g_peak) / scattering, g_peak)
    peak_moments, peak_phase = henyey_greenstein(g_peak)
    excess = (edge / (2 * albedo))[:, None]
    return moments + excess * (moments - peak_moments), phase + excess * (phase - peak_phase)


def _split(albedo: np.ndarray, g: np.ndarray, g_peak: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """w_d, g_d and g_r. Where the rays would scatter backward, or more sharply than the peak, both parts get g."""
    peak_share = 0.5 / np.maximum(albedo, 0.501)
    g_rays = (g - peak_share * g_peak) / (1 - peak_share)
    possible = (g_rays >= 0) & (g_rays <= g_peak)
    return peak_share, np.where(possible, g_peak, g), np.where(possible, g_rays, g)


def _mixture(*parts: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The sum of Henyey-Greenstein functions, each given as its share and its asymmetry."""
    moments, phases = [], []
    for share, g in parts:
        part_moments, part_phase = henyey_greenstein(g)
        moments.append(share[:, None] * part_moments)
        phases.append(share[:, None] * part_phase)
    return np.sum(moments, axis=0), np.sum(phases, axis=0)


def _residual(albedo: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The moments are a₀ = a₁ = 0, aₙ = c₁ + c₂ β + c₃ g + c₄ β g up to order 6, and a₆ beyond.

    The constant a₆ is a forward peak of no width, so at any other angle the function is Σ (2n + 1)(aₙ − a₆) Pₙ.
    """
    coalbedo = 1 - albedo
    fitted = np.stack([np.ones_like(g), coalbedo, g, coalbedo * g], axis=1) @ RESIDUAL.T
    first = np.pad(fitted, ((0, 0), (2, 0)))
    return np.pad(first, ((0, 0), (0, MOMENTS - first.shape[1])), "edge"), phase_of(first - first[:, -1:])
