"""The kinds of release that the one workflow builds. Each has a recipe model and a module with a `plan`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from retrieval.errors import InputError, suggest

if TYPE_CHECKING:
    from lutgen.planning.plan import Plan
    from lutgen.recipe.inputs import Inputs
    from lutgen.recipe.model import AnyRecipe

KINDS = {
    "clouds": ("lutgen.kinds.clouds.recipe", "CloudRecipe", "lutgen.kinds.clouds.plan"),
    "aerosol": ("lutgen.kinds.aerosol.recipe", "AerosolRecipe", "lutgen.kinds.aerosol.plan"),
    "variability": ("lutgen.kinds.training.plan", "VariabilityRecipe", "lutgen.kinds.training.plan"),
    "radar-diagram": ("lutgen.kinds.training.plan", "RadarRecipe", "lutgen.kinds.training.plan"),
    "phase-study": ("lutgen.kinds.study.recipe", "StudyRecipe", "lutgen.kinds.study.plan"),
}


def recipe_model(kind: object) -> type["AnyRecipe"]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}. {suggest(str(kind), KINDS)}")
    module, name, _ = KINDS[kind]
    return getattr(import_module(module), name)


def plan_for(inputs: "Inputs[Any]") -> "Plan":
    return import_module(KINDS[inputs.recipe.kind][2]).plan(inputs)
