"""Where Streamer's answers come from: its executable, or a folder of decks that were run elsewhere."""

import os
import shutil
from pathlib import Path

from lutgen import digest
from lutgen.engines.runner import Executable, Files, Program
from retrieval.errors import InputError
from retrieval.support.files import read_text

_DECK, _OUTPUT = ("case.inp", "bands.wts"), ("stdout", "case.out")
RUN_ALL = """#!/bin/sh
# Runs Streamer on every deck here. Usage: sh run.sh [/full/path/to/streamer]
cd "$(dirname "$0")" || exit 1
for folder in */; do
    (cd "$folder" && rm -f case.out && "${1:-streamer}" case.inp > stdout) || exit 1
done
"""


def folder_name(deck: Files) -> str:
    return digest.of_data(deck)[:16]


def _deck_in(folder: Path) -> Files:
    return {name: read_text(folder / name) for name in _DECK}


class Collected:
    """Outputs from elsewhere. They stand in a release's id where the executable would."""

    name = "Streamer"

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        outputs = sorted(file for name in _OUTPUT for file in path.glob(f"*/{name}"))
        if not outputs:
            raise InputError(f"{path} holds no output of Streamer yet. Run its run.sh where Streamer is installed.")
        self.digest = digest.of_data({file.relative_to(path).as_posix(): digest.of_file(file) for file in outputs})

    def execute(self, folder: Path, seconds: float) -> int:
        deck = _deck_in(folder)
        source = self.path / folder_name(deck)
        if not (source / "stdout").is_file() or _deck_in(source) != deck:
            raise InputError(
                f"{source} is missing, changed or was not run. Write the decks again with --write-decks, "
                "and run them all."
            )
        for name in (name for name in _OUTPUT if (source / name).is_file()):
            shutil.copyfile(source / name, folder / name)
        return 0


def streamer_command(command: str | None = None) -> str | None:
    return command or os.environ.get("LUTGEN_STREAMER") or shutil.which("streamer")


def find_streamer(command: str | None = None) -> Program:
    command = streamer_command(command)
    if not command:
        raise InputError(
            "thermal_engine is streamer, but no `streamer` executable was found. Get it from its authors at the "
            "University of Wisconsin and name it with --streamer or LUTGEN_STREAMER; or write the decks with "
            "--write-decks DIR, run them elsewhere and pass --streamer DIR; or use the default, thermal_engine: sbdart."
        )
    return Collected(Path(command)) if Path(command).is_dir() else Executable.find("Streamer", command, ("case.inp",))
