"""From a recipe's `particles` to a particle model, and its description for the release."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.engines.sbdart.model import Sbdart
from lutgen.optics import refractive
from lutgen.optics.crystal_phase import FORMS
from lutgen.optics.mie import Mie
from lutgen.optics.properties import Optics, ParticleModel, henyey_greenstein
from lutgen.optics.rough import LONGEST_UM, RESONANCE_UM, Rough, holds_at
from lutgen.recipe.inputs import Inputs
from lutgen.recipe.model import Particles
from lutgen.store.cache import Cache

if TYPE_CHECKING:
    from lutgen.optics.table import BulkTable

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
    """Spheres serve a band that `rough` or a user's table does not reach."""
    particles: Particles = inputs.recipe.particles[phase]
    spheres = Mie(phase, particles.effective_variance, cache)
    if particles.model == "sbdart":
        return SbdartParticles(sbdart, phase)
    if particles.model == "mie":
        return spheres
    if particles.model != "rough":
        return _users_table(inputs, particles).for_band(inputs.sensor.bands[band]) or spheres
    if holds_at(inputs.sensor.bands[band].centre_um):
        form = FORMS[particles.phase_function]
        return Rough(particles.aspect_ratio, particles.distortion, form, particles.edge_effect)
    return spheres


def _users_table(inputs: Inputs[Any], particles: Particles) -> "BulkTable":
    from lutgen.optics.bulk import bulk_table_from

    table = bulk_table_from(inputs.files[particles.model])
    return replace(table, phase_form=FORMS[particles.phase_function], band_means=bool(particles.band_means))


def describe(inputs: Inputs[Any], phase: str) -> str:
    particles: Particles = inputs.recipe.particles[phase]
    index = f"refractive index of {refractive.SOURCES[phase][1]}"
    spheres = f"Mie spheres, gamma distribution of effective variance {particles.effective_variance:g}"
    form = _FORM_WORDS[particles.phase_function]
    if particles.model == "sbdart":
        return "SBDART's spheres, with its own refractive indices and a Henyey-Greenstein phase function"
    if particles.model == "mie":
        return f"{spheres}; {index}"
    if particles.model == "rough":
        shape = f"aspect ratio {particles.aspect_ratio:g}, distortion {particles.distortion:g}"
        edge = ", shaped with the edge effect" if particles.edge_effect else ""
        return (
            f"rough hexagons (van Diedenhoven et al. 2014; {shape}), {form}{edge}; "
            f"beyond {LONGEST_UM:g} µm and from {RESONANCE_UM[0]:g} to {RESONANCE_UM[1]:g} µm, {spheres}; {index}"
        )

    table = _users_table(inputs, particles)
    if table.by_angle is not None:
        form = "its phase function by angle"
    elif table.has_moments:
        form = "its Legendre moments"
    parts = [f"the user's table '{table.title}', with {form}"]
    if table.band_means:
        parts.append(f"band means, with cot defined at {table.reference_um:.3g} µm")
    missed = [name for name, band in inputs.sensor.bands.items() if band.is_emissive and not table.for_band(band)]
    if missed:
        parts.append(f"in {', '.join(missed)}, {spheres}; {index}")
    return "; ".join(parts)
