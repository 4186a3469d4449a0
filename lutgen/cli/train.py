"""`lutgen train`."""

import json
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from lutgen import digest
from retrieval.release.locate import store_folder
from retrieval.support.terminal import StoreOption, application

app = application("Learn a table from observations, and publish it as a release.")
Name = Annotated[str, typer.Option(help="Of the release.")]


def _publish(kind: str, name: str, statistics: dict[str, Any], files: list[Path], store: str | None) -> None:
    from lutgen.kinds.load import resolve
    from lutgen.workflow.launch import plan_build, run_build

    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "s.json").write_text(
            json.dumps(statistics | {"sources_sha256": sorted(map(digest.of_file, files))})
        )
        inputs = resolve({"kind": kind, "name": name, "statistics": "s.json"}, "lutgen train", lambda _: Path(folder))
    print(run_build(plan_build(inputs), store_folder(store), None))


@app.command()
def variability(
    files: Annotated[
        list[Path], typer.Argument(metavar="PRODUCT...", help="Products of `retrieve aerosol`, on one grid.")
    ],
    name: Name = "variability",
    store: StoreOption = None,
) -> None:
    """Learn how aerosol thickness varies with distance and time, for `retrieve hourly`."""
    from lutgen.kinds.training.variability import statistics
    from retrieval.aerosol.series import open_series, runs_of

    _publish("variability", name, statistics(runs_of(open_series(files))), files, store)


@app.command()
def radar(
    files: Annotated[list[Path], typer.Argument(metavar="PROFILES...", help="Collocated radar and lidar profiles.")],
    name: Name = "radar-diagram",
    settings: Annotated[Path | None, typer.Option(metavar="YAML", help="The lidar's boundaries.")] = None,
    store: StoreOption = None,
) -> None:
    """Learn the radar's reflectivity-temperature diagram from the lidar's types, for `retrieve hydrometeors`."""
    from lutgen.kinds.training.radar import statistics
    from retrieval.hydrometeors.settings import read_settings
    from retrieval.support.netcdf import load_netcdf

    _publish("radar-diagram", name, statistics(map(load_netcdf, files), read_settings(settings).lidar), files, store)
