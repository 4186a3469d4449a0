"""The recipe and the plan of a learned table."""

import json
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from lutgen.planning.plan import Plan
from lutgen.recipe.inputs import STATISTICS_FILE, Inputs
from lutgen.recipe.model import AnyRecipe
from retrieval.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


class VariabilityRecipe(AnyRecipe):
    kind: Literal["variability"]
    statistics: str
    fewest_pairs: int = Field(30, ge=1)  # a class with fewer borrows from the nearest class that has them


class RadarRecipe(AnyRecipe):
    kind: Literal["radar-diagram"]
    statistics: str
    rarest: float = Field(3e-6, ge=0, lt=1)  # a bin with a smaller share of the lidar's types is precipitation


def _table(inputs: Inputs[VariabilityRecipe] | Inputs[RadarRecipe]) -> tuple[dict[str, "xr.Dataset"], list[str]]:
    from lutgen.kinds.training import radar, variability

    try:
        statistics = json.loads(inputs.files[STATISTICS_FILE])
        if isinstance(inputs.recipe, RadarRecipe):
            return {"radar_diagram": radar.diagram(statistics, inputs.recipe.rarest)}, radar.notes(
                statistics, inputs.recipe.rarest
            )
        table, notes = variability.table(statistics, inputs.recipe.fewest_pairs)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"statistics: not a file that `lutgen train` wrote for this kind ({error!r}).") from None
    return {"variability": table}, notes


def plan(inputs: Inputs[VariabilityRecipe] | Inputs[RadarRecipe]) -> Plan:
    tables, notes = _table(inputs)
    return Plan([], lambda _: tables, 0, notes, {})
