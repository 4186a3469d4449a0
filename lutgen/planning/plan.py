"""What a build will run and write, and how its cases are shared out in batches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from lutgen.planning.stage import Results, Stage, Step
from retrieval.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from retrieval.release.reader import Release

MAX_RUNS = 5_000_000
MAX_VALUES = 200_000_000  # in the tables of one release: 800 MB
_BATCH_SECONDS = (3.0, 30.0)  # long enough to repay starting a job, short enough to keep every core busy
_USUAL_BATCHES = 24
_MAX_BATCHES = 2000
_BYTES_PER_RUN = 1500


class Piece(NamedTuple):
    stage: str
    start: int
    stop: int


@dataclass(frozen=True)
class Plan:
    stages: Sequence[Stage]
    assemble: Callable[[Results], dict[str, "xr.Dataset"]]
    values: int
    notes: Sequence[str]
    particles: dict[str, str]  # the models, in words
    fit: Callable[["Release", Results], dict[str, "xr.Dataset"]] | None = None
    check: Callable[["Release", Results], dict[str, Any]] | None = None  # besides the one for finite values

    def __post_init__(self) -> None:
        for count, limit, what in ((self.runs, MAX_RUNS, "model runs"), (self.values, MAX_VALUES, "table values")):
            if count > limit:
                raise InputError(
                    f"grid: this takes {count:,} {what}, over the limit of {limit:,}. Use fewer nodes or bands."
                )

    def stage(self, name: str) -> Stage:
        return next(stage for stage in self.stages if stage.name == name)

    @property
    def runs(self) -> int:
        return sum(stage.size * stage.runs for stage in self.stages)

    @property
    def seconds(self) -> float:
        return sum(stage.size * stage.seconds for stage in self.stages)

    @property
    def size_bytes(self) -> int:
        decks = sum(stage.size * stage.runs for stage in self.stages if stage.step == "decks")
        return 4 * self.values + _BYTES_PER_RUN * decks + 3_000_000

    @cached_property
    def batches(self) -> dict[str, list[Piece]]:
        """By names such as ``decks/0007``. They do not depend on the core count, so any machine can resume."""
        shortest, longest = _BATCH_SECONDS
        target = min(max(self.seconds / _USUAL_BATCHES, shortest), longest)
        target = max(target, self.seconds / _MAX_BATCHES)
        batches: dict[str, list[Piece]] = {}
        for step in get_args(Step):
            number, room = 0, target
            for stage in (stage for stage in self.stages if stage.step == step):
                start = 0
                while start < stage.size:
                    stop = min(stage.size, start + math.ceil(room / stage.seconds))
                    batches.setdefault(f"{step}/{number:04d}", []).append(Piece(stage.name, start, stop))
                    room, start = room - (stop - start) * stage.seconds, stop
                    if room <= 1e-9:
                        number, room = number + 1, target
        return batches
