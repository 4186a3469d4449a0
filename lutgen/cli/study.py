"""`lutgen study`."""

from pathlib import Path
from typing import Annotated

import typer

from lutgen.cli.options import (
    Cores,
    ReleaseArgument,
    SbdartOption,
    StreamerOption,
    TimeLimit,
    WriteDecks,
    decks_written,
)
from lutgen.engines.runner import TIME_LIMIT
from retrieval.errors import InputError
from retrieval.release.locate import store_folder
from retrieval.support.terminal import JsonFlag, StoreOption, application, print_json, print_table, say

app = application("Derive retrieval settings for a sensor, with evidence.")


@app.command()
def thresholds(
    release: ReleaseArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for thresholds.yaml, study.json and report.html.")
    ],
    preset: Annotated[str, typer.Option(help="global, or atbd for the ATBD's own settings.")] = "global",
    labelled: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Derive from these pixels, not from simulations.")
    ] = None,
    label: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of --labelled that says water or ice.")
    ] = "ref_phase",
    thermal_engine: Annotated[str | None, typer.Option(help="sbdart or streamer. Default: the release's.")] = None,
    resamples: Annotated[int, typer.Option(min=20, help="Of the bootstrap.")] = 300,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier study in the folder.")] = False,
    store: StoreOption = None,
    cores: Cores = None,
    sbdart: SbdartOption = None,
    streamer: StreamerOption = None,
    write_decks: WriteDecks = None,
    time_limit: TimeLimit = TIME_LIMIT,
    as_json: JsonFlag = False,
) -> None:
    """Derive the phase thresholds for a release's sensor and ice model."""
    from lutgen.studies.report import skill_rows, threshold_rows
    from lutgen.studies.run import conclude, simulation_inputs
    from lutgen.workflow.launch import plan_build, run_build
    from retrieval.release.reader import Release, open_release
    from retrieval.support.yamlfile import read_yaml

    opened = open_release(release, store)
    if (output / "thresholds.yaml").exists() and not force:
        raise InputError(f"{output} holds an earlier study. Give --force to replace it.")
    if output.resolve().is_relative_to(opened.folder.resolve()) or output.is_file():
        raise InputError(f"{output} is a file or lies inside the release. Name a folder elsewhere.")
    source: Release | Path | None = labelled
    if source is None:
        engine = thermal_engine or read_yaml(opened.folder / "recipe.yaml").get("thermal_engine", "sbdart")
        inputs = simulation_inputs(opened, preset, engine)
        if write_decks:
            return decks_written([inputs], write_decks, sbdart)
        folder = run_build(plan_build(inputs, sbdart, time_limit, streamer), store_folder(store), cores)
        assert folder
        source = Release(folder)
    study = conclude(opened, source, label, output, resamples, seed)
    for warning in study["warnings"]:
        say(f"warning: {warning}")
    if as_json:
        return print_json(study)
    for table in (threshold_rows(study), skill_rows(study)):
        print_table(*table)
        print()
    return print(output)
