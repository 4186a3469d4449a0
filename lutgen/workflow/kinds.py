"""The kinds of release that the one workflow builds."""

from typing import Any

from lutgen.recipe.load import Inputs
from lutgen.recipe.model import Recipe
from lutgen.tables import clouds_plan
from lutgen.workflow.plan import Plan


def recipe_from(resolved: dict[str, Any]) -> Recipe:
    return Recipe.model_validate(resolved)


def plan_for(inputs: Inputs) -> Plan:
    return clouds_plan.plan(inputs)
