"""Choosing the nodes of thermal.nc at which SBDART checks another engine."""

from collections.abc import Collection
from typing import Any

from lutgen.kinds.clouds.recipe import CloudRecipe
from lutgen.planning.sampling import among, generator

_AXES = ("cer", "cot", "cloud_temperature", "ground_temperature")


def with_drawn_nodes(recipe: CloudRecipe, stage: str, fixed: Collection[tuple[float, ...]]) -> list[dict[str, Any]]:
    """For each phase, the `fixed` nodes and `checks.sbdart_samples` seeded ones.

    A fixed node gives radius, thickness, cloud temperature and ground temperature, in that order.
    """
    grid, nodes = recipe.thermal, []
    for phase in recipe.particles:
        rng = generator(recipe.checks.seed, stage, phase)
        drawn = [
            tuple(among(rng, getattr(grid, axis), 1)[0] for axis in _AXES) for _ in range(recipe.checks.sbdart_samples)
        ]
        nodes += [{"phase": phase, **dict(zip(_AXES, node, strict=True))} for node in sorted({*fixed, *drawn})]
    return nodes
