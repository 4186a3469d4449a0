"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from retrieval.support.terminal import say

ReleaseArgument = Annotated[str, typer.Argument(metavar="RELEASE", help="A folder, NAME (the newest) or NAME@v2.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Jobs at a time. Default: every core.")]
SbdartOption = Annotated[
    str | None,
    typer.Option(
        "--sbdart", metavar="FILE", help="An SBDART executable. Default: $LUTGEN_SBDART, else the atmosrt wheel."
    ),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For each run of a model.")]
StreamerOption = Annotated[
    str | None,
    typer.Option(
        "--streamer", metavar="PATH", help="Streamer's executable, or the folder of --write-decks once it is run."
    ),
]
WriteDecks = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Only write Streamer's decks, to run them elsewhere.")
]


def decks_written(builds: list[Any], folder: Path, sbdart: str | None) -> None:
    from lutgen.workflow.write_decks import write_decks

    say_decks_written(write_decks(builds, folder, sbdart), folder)


def say_decks_written(count: int, folder: Path) -> None:
    say(f"wrote {count} decks. Run run.sh, then repeat this command with --streamer {folder} instead.")
    print(folder)


def place_in_words(at: dict[str, Any]) -> str:
    """A node of a table, as `show --node` takes it."""
    return ",".join(f"{key}={value if isinstance(value, str) else format(value, 'g')}" for key, value in at.items())
