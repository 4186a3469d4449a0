"""The plan of a learned table."""

import json
from typing import TYPE_CHECKING

from lutgen.kinds.training.recipe import STATISTICS_FILE, RadarRecipe, VariabilityRecipe
from lutgen.planning.plan import Plan
from lutgen.recipe.inputs import Inputs
from retrieval.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _table(inputs: Inputs[VariabilityRecipe] | Inputs[RadarRecipe]) -> tuple[dict[str, "xr.Dataset"], list[str]]:
    from lutgen.kinds.training import radar, variability

    try:
        statistics = json.loads(inputs.files[STATISTICS_FILE])
        if isinstance(inputs.recipe, RadarRecipe):
            diagram = radar.diagram(statistics, inputs.recipe.rarest)
            return {"radar_diagram": diagram}, radar.notes(statistics, inputs.recipe.rarest)
        table, notes = variability.table(statistics, inputs.recipe.fewest_pairs)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"statistics: not a file that `lutgen train` wrote for this kind ({error!r}).") from None
    return {"variability": table}, notes


def plan(inputs: Inputs[VariabilityRecipe] | Inputs[RadarRecipe]) -> Plan:
    tables, notes = _table(inputs)
    return Plan(stages=[], assemble=lambda _: tables, values=0, notes=notes, particles={})
