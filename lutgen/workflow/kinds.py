"""The kinds of release that the one workflow builds. Each has a recipe model and a module with a `plan`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from retrieval.errors import InputError, suggest

if TYPE_CHECKING:
    from lutgen.recipe.load import Inputs
    from lutgen.recipe.model import AnyRecipe
    from lutgen.workflow.plan import Plan

KINDS = {
    "clouds": ("lutgen.recipe.model", "Recipe", "lutgen.tables.clouds_plan"),
    "aerosol": ("lutgen.aerosol.recipe", "AerosolRecipe", "lutgen.aerosol.plan"),
    "variability": ("lutgen.training.plan", "VariabilityRecipe", "lutgen.training.plan"),
    "radar-diagram": ("lutgen.training.plan", "RadarRecipe", "lutgen.training.plan"),
    "phase-study": ("lutgen.studies.recipe", "StudyRecipe", "lutgen.studies.plan"),
}


def recipe_model(kind: object) -> type["AnyRecipe"]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}. {suggest(str(kind), KINDS)}")
    module, name, _ = KINDS[kind]
    return getattr(import_module(module), name)


def plan_for(inputs: "Inputs[Any]") -> "Plan":
    return import_module(KINDS[inputs.recipe.kind][2]).plan(inputs)
