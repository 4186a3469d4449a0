"""The native engine against real SBDART, on a seeded sample of the table's nodes and spectral nodes."""

from typing import Any

from lutgen.engines.cases import Arrays
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.kinds.clouds.recipe import CloudInputs, CloudRecipe
from lutgen.planning.checks import Check, skipped
from lutgen.planning.models import Models
from lutgen.planning.referee import draw_angles, judge
from lutgen.planning.sampling import among, between, generator
from lutgen.planning.stage import Results, Stage, solar_deck_seconds
from lutgen.recipe.model import SBDART_MAX_STREAMS


def stages(inputs: CloudInputs) -> list[Stage]:
    recipe = inputs.recipe
    if recipe.engine != "native" or recipe.atmosphere == "none":
        return []
    axes: dict[str, Any] = {
        "band": recipe.bands,
        "phase": list(recipe.particles),
        "sample": range(recipe.checks.sbdart_samples),
    }
    # With one sun and six views, a deck costs half as much as one of a table.
    seconds = solar_deck_seconds(min(recipe.streams, SBDART_MAX_STREAMS), wavelengths=1) / 2 + 0.02
    return [Stage("referee", axes, _compare, seconds, step="solve")]


def _compare(models: Models, band: str, phase: str, sample: int) -> Arrays:
    from lutgen.engines.native.referee import side_by_side

    recipe, engine = models.inputs.recipe, models.native
    rng = generator(recipe.checks.seed, "referee", band, phase, sample)
    streams = min(recipe.streams, SBDART_MAX_STREAMS)
    nodes, particles = engine.nodes(band, phase), recipe.particles[phase]
    spectrum = Spectrum.at(round(rng.choice(nodes.wavelengths, p=nodes.weights / nodes.weights.sum()), 4))
    cer = among(rng, particles.cer, 1)[0]
    cot = between(rng, recipe.grid.cot, recipe.checks.sbdart_samples, offset=1.0)[sample]
    angles = draw_angles(rng, recipe.grid, streams)
    albedo = 0.3 if sample % 2 else 0.0

    column = engine.column(phase, cer, cot)
    assert column
    sbdart_particles = particles.model == "sbdart"
    if sbdart_particles:
        optics = engine.model(band, phase).optics(spectrum.wavelengths, cer)
    else:
        optics = engine.optics(band, phase, cer, spectrum.wavelengths)
    both = side_by_side(models.sbdart, column, spectrum, optics, streams, angles, albedo, sbdart_particles, nodes.floor)
    return {"both": both}


def check(recipe: CloudRecipe, results: Results) -> Check:
    if "referee" not in results:
        return skipped(
            "SBDART made these tables itself"
            if recipe.engine == "sbdart"
            else "SBDART cannot run without an atmosphere"
        )
    rows = zip(recipe.bands, results["referee"]["both"], strict=True)
    both = {band: dict(zip(recipe.particles, row, strict=True)) for band, row in rows}
    return judge(both, recipe.tolerances.sbdart_p95 if recipe.tolerances else None)
