"""What the sea adds to a Lambertian ground's light, as seen through a cloud.

    ΔR = C₀ T · G + (C − C₀ T) T^k · G′,    T = exp(−τ′ (1/μ + 1/μ₀))

C is the table's `surface_coupling`: the share of light that reaches the ground and comes back. C₀ is its value without
cloud. τ′ is the cloud's optical depth less its diffraction peak, since diffracted light keeps its direction. So C₀ T is
the direct beam, which sees the glint G. The rest was scattered, mostly forward, and sees a blurred glint G′. With each
further scattering it forgets more of its direction, which T^k stands for. G and G′ are the excess over the albedo.
"""

import numpy as np

from retrieval.clouds.forward.interpolation import Sloped
from retrieval.support.compiled import bare_step

# k: about 1 − g, the share of its direction that light loses at each scattering. Values from 0.1 to 0.25 do about as
# well against a discrete-ordinate solver.
_FORGETTING = 0.15


@bare_step
def glint_through_cloud(
    glint: float, blurred: float, coupling: Sloped, clear_coupling: float, depth: Sloped, air_mass: float
) -> Sloped:
    """ΔR and its slopes, for G, G′, C, C₀, τ′ and 1/μ + 1/μ₀. It is linear in G and G′."""
    direct = clear_coupling * np.exp(-depth.value * air_mass)
    by_coupling = blurred * np.exp(-_FORGETTING * depth.value * air_mass)
    scattered = (coupling.value - direct) * by_coupling
    by_depth = -air_mass * (direct * (glint - by_coupling) + _FORGETTING * scattered)
    return Sloped(
        direct * glint + scattered,
        by_coupling * coupling.by_cot + by_depth * depth.by_cot,
        by_coupling * coupling.by_cer + by_depth * depth.by_cer,
    )
