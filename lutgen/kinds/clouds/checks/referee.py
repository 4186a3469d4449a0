"""The native engine against real SBDART, on a seeded sample of the table's nodes and spectral nodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lutgen.engines.cases import Arrays
from lutgen.engines.sbdart.decks import Spectrum, on_quadrature_angle
from lutgen.kinds.load import Inputs
from lutgen.planning.checks import Check, error_summary, skipped
from lutgen.planning.models import Bench
from lutgen.planning.sampling import among, between, generator
from lutgen.planning.stage import Results, Stage, solar_deck_seconds
from lutgen.recipe.model import SBDART_MAX_STREAMS, Recipe

ADVISED_P95 = 0.005
_ANGLES = 6


def stages(inputs: Inputs) -> list[Stage]:
    recipe = inputs.recipe
    if recipe.engine != "native" or recipe.atmosphere == "none":
        return []
    axes: dict[str, Any] = {
        "band": recipe.bands,
        "phase": list(recipe.particles),
        "sample": range(recipe.checks.sbdart_samples),
    }
    return [
        Stage(
            "referee",
            axes,
            _compare,
            solar_deck_seconds(min(recipe.streams, SBDART_MAX_STREAMS), 1) + 0.1,
            step="solve",
        )
    ]


def draw_angles(rng: np.random.Generator, grid: Any, streams: int) -> tuple[list[float], list[float], list[float]]:
    sza = among(rng, grid.sza, 1)[0]
    sza += 0.1 * on_quadrature_angle(sza, streams)
    return [sza], among(rng, grid.vza, min(_ANGLES, len(grid.vza))), among(rng, grid.raa, min(_ANGLES, len(grid.raa)))


def _compare(bench: Bench, band: str, phase: str, sample: int) -> Arrays:
    from lutgen.engines.native.referee import side_by_side

    recipe, engine = bench.inputs.recipe, bench.native
    rng, streams = (
        generator(recipe.checks.seed, "referee", band, phase, sample),
        min(recipe.streams, SBDART_MAX_STREAMS),
    )
    nodes, particles = engine.nodes(band, phase), recipe.particles[phase]
    spectrum = Spectrum.at(round(rng.choice(nodes.wavelengths, p=nodes.weights / nodes.weights.sum()), 4))
    cer, cot = among(rng, particles.cer, 1)[0], between(rng, recipe.grid.cot, recipe.checks.sbdart_samples, 1.0)[sample]
    column, own = engine.column(phase, cer, cot), particles.model == "sbdart"
    assert column
    optics = (
        engine.model(band, phase).optics(spectrum.wavelengths, cer)
        if own
        else engine.optics(band, phase, cer, spectrum.wavelengths)
    )
    angles = draw_angles(rng, recipe.grid, streams)
    return {"both": side_by_side(bench.sbdart, column, spectrum, optics, streams, angles, 0.3 * (sample % 2), own)}


def judge(both: Mapping[str, Mapping[str, np.ndarray]], limit: float | None) -> Check:
    """From [sample, native or SBDART, …], by band and kind of particle."""
    errors = {
        band: {
            kind: error_summary((pair[:, 0] - pair[:, 1]) / np.maximum(pair[:, 1], 1e-4))
            for kind, pair in kinds.items()
        }
        for band, kinds in both.items()
    }
    misses = [
        f"{band} {kind}: the 95th percentile of the difference from SBDART is {error['p95']:.2%} > "
        f"{limit or ADVISED_P95:.2%}."
        for band, kinds in errors.items()
        for kind, error in kinds.items()
        if error["p95"] > (limit or ADVISED_P95)
    ]
    status = ("failed" if limit else "warned") if misses else "passed"
    return {"status": status, "message": "\n".join(misses) or "agrees with real SBDART", "errors": errors}


def check(recipe: Recipe, results: Results) -> Check:
    if "referee" not in results:
        return skipped(
            "SBDART made these tables itself"
            if recipe.engine == "sbdart"
            else "SBDART cannot run without an atmosphere"
        )
    rows = zip(recipe.bands, results["referee"]["both"], strict=True)
    both = {band: dict(zip(recipe.particles, row, strict=True)) for band, row in rows}
    return judge(both, recipe.tolerances.sbdart_p95 if recipe.tolerances else None)
