"""`lutgen build`."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lutgen import bundled
from lutgen.cli.options import Cores, SbdartOption, StreamerOption, TimeLimit, WriteDecks, decks_written
from lutgen.engines.runner import TIME_LIMIT
from retrieval.errors import InputError
from retrieval.release.locate import store_folder
from retrieval.support.files import usable_cores
from retrieval.support.progress import duration
from retrieval.support.terminal import JsonFlag, StoreOption, print_json, say

if TYPE_CHECKING:
    from lutgen.workflow.launch import PlannedBuild


def build(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A built-in name or a file.")],
    snakemake_args: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SNAKEMAKE ARGS]", show_default=False)
    ] = None,
    store: StoreOption = None,
    cores: Cores = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a recipe key, such as streams=24.")
    ] = None,
    sensors: Annotated[
        list[str] | None, typer.Option("--sensor", help="Build for this sensor, as NAME-SENSOR. Can be repeated.")
    ] = None,
    atmospheres: Annotated[
        list[str] | None,
        typer.Option("--atmosphere", help="Build for this atmosphere, as NAME-ATMOSPHERE. Can be repeated."),
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to Slurm, with the bundled profile.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the runs, and estimate time and size.")
    ] = False,
    sbdart: SbdartOption = None,
    streamer: StreamerOption = None,
    write_decks: WriteDecks = None,
    time_limit: TimeLimit = TIME_LIMIT,
    as_json: JsonFlag = False,
) -> None:
    """Build a release from a recipe, and print its folder."""
    from lutgen.kinds.load import load_variants, parse_settings
    from lutgen.workflow.launch import plan_build, run_build

    variants = load_variants(
        recipe, parse_settings(settings or []), {"sensor": sensors or [], "atmosphere": atmospheres or []}
    )
    if write_decks and not dry_run:
        decks_written(variants, write_decks, sbdart)
        return
    # Every variant is validated before any of them runs.
    builds = [plan_build(inputs, sbdart, time_limit, streamer, needs_streamer=not write_decks) for inputs in variants]
    arguments = (["--profile", str(bundled.ROOT / "profiles" / "slurm")] if slurm else []) + (snakemake_args or [])
    if slurm and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "--slurm needs Snakemake's Slurm plugin. Install lutgen with its extra: pip install '.[slurm]'."
        )
    reports = []
    for planned in builds:
        report = _estimate(planned, store_folder(store), cores or usable_cores())
        if dry_run and not as_json:
            print("\n".join([_sentence(report), *(f"note: {note}" for note in planned.plan.notes)]))
        elif not dry_run:
            say(_sentence(report))
            folder = run_build(planned, store_folder(store), cores, arguments)
            report["folder"] = folder and str(folder)
            if folder and not as_json:
                print(folder, flush=True)
        reports.append(report)
    if as_json:
        print_json(reports[0] if len(reports) == 1 else reports)


def _estimate(planned: "PlannedBuild", store: Path, cores: int) -> dict[str, Any]:
    from lutgen.workflow.estimate import expected_seconds

    plan, built = planned.plan, planned.built(store)
    return {
        "name": planned.manifest["name"],
        "id": planned.manifest["id"],
        "folder": built and str(built),
        "runs": plan.runs,
        "batches": len(plan.batches),
        "cores": cores,
        "estimated_seconds": round(expected_seconds(plan, cores)),
        "estimated_bytes": plan.size_bytes,
        "notes": list(plan.notes),
    }


def _sentence(report: dict[str, Any]) -> str:
    batches = "batch" if report["batches"] == 1 else "batches"
    work = f"{report['name']}: {report['runs']:,} runs in {report['batches']} {batches}"
    if report["folder"]:
        return f"{work}, already built as {Path(report['folder']).name}."
    time, size = duration(report["estimated_seconds"]), report["estimated_bytes"] / 1e6
    return f"{work}; about {time} on {report['cores']} cores with nothing cached, and {size:,.0f} MB."
