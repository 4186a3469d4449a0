"""The kinds of release that the one workflow builds.

A kind is a folder with three modules: `recipe` holds its recipe model, `files` has `read_files`, and `plan` has
`plan`. They are imported by name, so that a job loads only its own kind.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from retrieval.errors import InputError, suggest

if TYPE_CHECKING:
    from lutgen.planning.plan import Plan
    from lutgen.planning.recipe_reader import RecipeReader
    from lutgen.recipe.inputs import Inputs
    from lutgen.recipe.model import AnyRecipe


class Kind(NamedTuple):
    folder: str
    recipe_model: str

    def module(self, name: str) -> ModuleType:
        return import_module(f"lutgen.kinds.{self.folder}.{name}")


KINDS = {
    "clouds": Kind("clouds", "CloudRecipe"),
    "aerosol": Kind("aerosol", "AerosolRecipe"),
    "variability": Kind("training", "VariabilityRecipe"),
    "radar-diagram": Kind("training", "RadarRecipe"),
    "phase-study": Kind("study", "StudyRecipe"),
}


def recipe_model(kind: object) -> type["AnyRecipe"]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}. {suggest(str(kind), KINDS)}")
    return getattr(KINDS[kind].module("recipe"), KINDS[kind].recipe_model)


def read_files(reader: "RecipeReader") -> None:
    KINDS[reader.recipe["kind"]].module("files").read_files(reader)


def plan_for(inputs: "Inputs[Any]") -> "Plan":
    return KINDS[inputs.recipe.kind].module("plan").plan(inputs)
