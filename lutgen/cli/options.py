"""Arguments and options that several commands take."""

from typing import Annotated

import typer

ReleaseArgument = Annotated[str, typer.Argument(metavar="RELEASE", help="A folder, NAME (the newest) or NAME@v2.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Jobs at a time. Default: every core.")]
SbdartOption = Annotated[
    str | None,
    typer.Option(
        "--sbdart", metavar="FILE", help="An SBDART executable. Default: $LUTGEN_SBDART, else the atmosrt wheel."
    ),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For each run of a model.")]
