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
_SHORTEST_BATCH = 4.5  # s: long enough to repay starting a job
_LONGEST_BATCH = (8.0, 30.0)  # s, in a small build and in a large one: short enough to keep every core busy
_USUAL_BATCHES = 20
_MAX_FULL_BATCHES = 1900
_TAPER = 3  # a batch takes at most one part in so many of what its rule has left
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
        in_small_build, in_large_build = _LONGEST_BATCH
        longest = min(max(self.seconds / _USUAL_BATCHES, in_small_build), in_large_build)
        longest = max(longest, self.seconds / _MAX_FULL_BATCHES)
        batches: dict[str, list[Piece]] = {}
        for step in get_args(Step):
            stages = [stage for stage in self.stages if stage.step == step]
            batches |= {f"{step}/{number:04d}": pieces for number, pieces in enumerate(_share_out(stages, longest))}
        return batches


def _share_out(stages: Sequence[Stage], longest: float) -> list[list[Piece]]:
    """Cut one rule's stages into batches. The last ones are shorter, so that the cores finish at about one time."""
    batches: list[list[Piece]] = []
    seconds_left = sum(stage.size * stage.seconds for stage in stages)
    room = 0.0  # in the newest batch
    for stage in stages:
        start = 0
        while start < stage.size:
            if room <= 1e-9:
                batches.append([])
                room = min(max(seconds_left / _TAPER, _SHORTEST_BATCH), longest)
                if seconds_left - room < _SHORTEST_BATCH / 2:  # the rest would not repay a job of its own
                    room = seconds_left + 1
            count = min(stage.size - start, math.ceil(room / stage.seconds))
            batches[-1].append(Piece(stage.name, start, start + count))
            start += count
            room -= count * stage.seconds
            seconds_left -= count * stage.seconds
    return batches
