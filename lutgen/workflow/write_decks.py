"""Writing a build's Streamer decks, for a machine that has Streamer."""

from pathlib import Path
from typing import Any

import numpy as np

from lutgen.engines.cases import Sweep
from lutgen.engines.streamer.program import RUN_ALL, folder_name
from lutgen.kinds.registry import plan_for
from lutgen.planning.models import Machine, Models
from lutgen.recipe.inputs import Inputs
from retrieval.errors import InputError
from retrieval.support.files import new_folder, write_atomically


class _Writer(Models):
    """Goes through the thermal stages for their decks alone; what they compute from its blanks is dropped."""

    folder: Path

    def emit(self, sweep: Sweep) -> np.ndarray:
        for _, deck in self.streamer_decks.of(sweep):
            for name, text in deck.items():
                write_atomically(self.folder / folder_name(deck) / name, text)
        return np.full(sweep.shape, np.nan)


def write_decks(builds: list[Inputs[Any]], path: Path, sbdart: str | None) -> int:
    with new_folder(path) as folder:
        for inputs in builds:
            if getattr(inputs.recipe, "thermal_engine", None) != "streamer":
                raise InputError("--write-decks is for thermal_engine: streamer.")
            writer = _Writer(inputs, machine=Machine(sbdart))
            writer.folder = folder
            for stage in (stage for stage in plan_for(inputs).stages if stage.name.startswith("thermal")):
                for index in range(stage.size):
                    stage.compute(writer, **stage.case(index))
        (folder / "run.sh").write_text(RUN_ALL)
        return len(list(folder.glob("*/case.inp")))
