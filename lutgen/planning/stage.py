"""A stage is one kind of case at every combination of some axes. Cases are counted, never listed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from lutgen.engines.cases import Arrays

Step = Literal["decks", "optics", "solve"]  # the Snakemake rule that runs a stage
Results = Mapping[str, Arrays]  # stage → quantity → [*axes, *the shape of one case]


@dataclass(frozen=True)
class Stage:
    name: str
    axes: Mapping[str, Sequence[Any]]
    compute: Callable[..., Arrays]  # called with the job's Models, and the case as keywords
    seconds: float  # a rough cost of one case
    runs: int = 1  # model runs or solves in one case
    step: Step = "decks"
    table: str | None = None  # the file that holds the results as they are, for `reproduce` to compare a case with
    where: Mapping[str, str] = field(default_factory=dict)  # and the labels that select them in it

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def case(self, index: int) -> dict[str, Any]:
        position = np.unravel_index(index, self.shape) if self.axes else ()
        return {name: values[int(i)] for (name, values), i in zip(self.axes.items(), position, strict=True)}

    def label(self, case: Mapping[str, Any]) -> str:
        """The case's folder in runs.zip."""
        parts = (
            f"{name}={case[name]}" if isinstance(case[name], str) else f"{name}={case[name]:.9g}" for name in self.axes
        )
        return f"{self.name}/{','.join(parts) or 'all'}"


def solar_deck_seconds(streams: int, wavelengths: int) -> float:
    return 0.005 + 0.11 * wavelengths * (streams / 20) ** 2.7


def thermal_deck_seconds(streams: int, wavelengths: int) -> float:
    return 0.008 + 0.003 * wavelengths * (streams / 8) ** 1.3
