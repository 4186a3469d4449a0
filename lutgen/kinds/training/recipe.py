"""The recipes of the learned tables."""

from typing import Literal

from pydantic import Field

from lutgen.recipe.model import AnyRecipe

STATISTICS_FILE = "inputs/statistics.json"


class VariabilityRecipe(AnyRecipe):
    kind: Literal["variability"]
    statistics: str
    fewest_pairs: int = Field(30, ge=1)  # a class with fewer borrows from the nearest class that has them


class RadarRecipe(AnyRecipe):
    kind: Literal["radar-diagram"]
    statistics: str
    rarest: float = Field(3e-6, ge=0, lt=1)  # a bin with a smaller share of the lidar's types is precipitation
