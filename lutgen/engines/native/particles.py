"""From a recipe's `particles` to a particle model, and its description for the release."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lutgen.engines.sbdart.model import Sbdart
from lutgen.optics import refractive
from lutgen.optics.crystal_phase import FORMS
from lutgen.optics.mie import Mie
from lutgen.optics.properties import Optics, ParticleModel, henyey_greenstein
from lutgen.optics.rough import LONGEST_UM, Rough
from lutgen.recipe.inputs import Inputs
from lutgen.recipe.model import Particles
from lutgen.store.cache import Cache

_FORM_WORDS = {
    "raisanen": "the phase function of Räisänen et al. (2015)",
    "two_lobes": "a diffraction peak plus a smooth term as phase function",
}


@dataclass(frozen=True)
class SbdartParticles:
    """SBDART's own optics, as it prints them."""

    model: Sbdart
    phase: str

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return wavelengths

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        extinction, albedo, g = self.model.cloud_optics(wavelengths, self.phase, cer).T
        return Optics(extinction, albedo, *henyey_greenstein(g))


def particle_model(inputs: Inputs[Any], phase: str, band: str, sbdart: Sbdart, cache: Cache) -> ParticleModel:
    particles: Particles = inputs.recipe.particles[phase]
    if particles.model == "sbdart":
        return SbdartParticles(sbdart, phase)
    if particles.model == "rough" and inputs.sensor.bands[band].centre_um <= LONGEST_UM:
        return Rough(particles.aspect_ratio, particles.distortion, FORMS[particles.phase_function])
    if particles.model in ("mie", "rough"):
        return Mie(phase, particles.effective_variance, cache)
    from lutgen.optics.bulk import bulk_table_from

    return replace(bulk_table_from(inputs.files[particles.model]), phase_form=FORMS[particles.phase_function])


def describe(inputs: Inputs[Any], phase: str) -> str:
    particles: Particles = inputs.recipe.particles[phase]
    index = f"refractive index of {refractive.SOURCES[phase][1]}"
    spheres = f"Mie spheres, gamma distribution of effective variance {particles.effective_variance:g}"
    approximate = _FORM_WORDS[particles.phase_function]
    if particles.model == "sbdart":
        return "SBDART's spheres, with its own refractive indices and a Henyey-Greenstein phase function"
    if particles.model == "mie":
        return f"{spheres}; {index}"
    if particles.model == "rough":
        shape = f"aspect ratio {particles.aspect_ratio:g}, distortion {particles.distortion:g}"
        return (
            f"rough hexagons (van Diedenhoven et al. 2014; {shape}), {approximate}; beyond {LONGEST_UM:g} µm, "
            f"{spheres}; {index}"
        )
    from lutgen.optics.bulk import bulk_table_from

    table = bulk_table_from(inputs.files[particles.model])
    return (
        f"the user's table '{table.title}', with {'its Legendre moments' if table.values.shape[2] > 3 else approximate}"
    )
