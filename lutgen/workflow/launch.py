"""From a recipe to a published release."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lutgen.engines.runner import TIME_LIMIT, Program
from lutgen.engines.sbdart.program import find_sbdart
from lutgen.engines.streamer.program import find_streamer, streamer_command
from lutgen.kinds.load import load_inputs
from lutgen.kinds.registry import plan_for
from lutgen.planning.models import Machine
from lutgen.planning.plan import Plan
from lutgen.recipe.inputs import Inputs
from lutgen.store.identity import input_digests, release_id
from lutgen.store.locks import locked, require_writable
from lutgen.store.verify import find_built
from lutgen.workflow.scheduler import only_looks, run_snakemake
from lutgen.workflow.work import Work
from retrieval.errors import CheckError, InputError
from retrieval.release.locate import FORMAT_VERSION, Location, read_manifest, store_folder
from retrieval.support.files import usable_cores
from retrieval.support.terminal import say

_ORIGINS = {"Wheel": "the atmosrt wheel", "Executable": "the user's executable", "Collected": "outputs from elsewhere"}


@dataclass(frozen=True)
class PlannedBuild:
    """A validated build that has not started."""

    inputs: Inputs[Any]
    plan: Plan
    machine: Machine
    manifest: dict[str, Any]

    def built(self, store: Path) -> Path | None:
        return find_built(store / self.manifest["name"], self.manifest["id"]) if self.manifest["id"] else None


def _find_programs(
    recipe: dict[str, Any], sbdart: Location | None, streamer: Location | None, needs_streamer: bool
) -> dict[str, Program]:
    """The outside models that a build runs. Any build with a sensor needs SBDART, if only for the sun's spectrum."""
    programs = {}
    if "sensor" in recipe:
        programs["sbdart"] = find_sbdart(str(sbdart) if sbdart else None)
    if recipe.get("thermal_engine") == "streamer":
        command = streamer_command(str(streamer) if streamer else None)
        if command or needs_streamer:
            programs["streamer"] = find_streamer(command)
    elif streamer:
        raise InputError("Streamer was named, but it is not the thermal engine. Set thermal_engine to streamer.")
    return programs


def plan_build(
    inputs: Inputs[Any],
    sbdart: Location | None = None,
    time_limit: float = TIME_LIMIT,
    streamer: Location | None = None,
    *,
    needs_streamer: bool = True,
) -> PlannedBuild:
    """Plan the runs, find the models, and work out the release's id. Nothing is run or written.

    A plan that is only to be counted can do without Streamer. Its id is then None, since Streamer is part of it.
    """
    if not 0 < time_limit < 1e8:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}.")
    plan, recipe = plan_for(inputs), inputs.recipe.model_dump(mode="json")
    programs = _find_programs(recipe, sbdart, streamer, needs_streamer)
    lacks_streamer = recipe.get("thermal_engine") == "streamer" and "streamer" not in programs
    digests = input_digests(
        recipe, inputs.sensor.responses(), inputs.files, {name: p.digest for name, p in programs.items()}
    )
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": recipe["kind"],
        "name": recipe["name"],
        "id": None if lacks_streamer else release_id(digests),
        "description": recipe["description"],
        "sensor": {"name": inputs.sensor.name, "nominal": inputs.sensor.nominal} if inputs.sensor.bands else None,
        "engine": recipe.get("engine", recipe.get("thermal_engine")),
        "models": {name: _ORIGINS[type(program).__name__] for name, program in programs.items()},
        "particles": plan.particles,
        "runs": plan.runs,
        "inputs": digests,
        "warnings": list(plan.notes),
    }
    paths = {name: str(path) for name, program in programs.items() if (path := getattr(program, "path", None))}
    return PlannedBuild(inputs, plan, Machine(paths.get("sbdart"), time_limit, paths.get("streamer")), manifest)


def run_build(
    planned: PlannedBuild, store: Path, cores: int | None, arguments: Sequence[str] = (), quiet: bool = False
) -> Path | None:
    """Build, unless the store has this id. None if the arguments only ask Snakemake to show something."""
    if cores is not None and cores < 1:
        raise InputError(f"cores must be 1 or more, not {cores}.")
    looking = only_looks(arguments)
    if not looking and (folder := planned.built(store)):
        return folder
    require_writable(store, planned.manifest["name"])
    key = f"{planned.manifest['name']}-{planned.manifest['id'][:16]}"
    work = Work(store / ".work" / key)
    with (
        locked(store / ".locks" / "cache", shared=True),
        locked(store / ".locks" / key, "waiting for another build of the same release…") as lock,
    ):
        if looking or not (folder := planned.built(store)):
            for note in planned.plan.notes if not quiet else ():
                say(f"note: {note}")
            with locked(work.jobs_lock, "waiting for the jobs of an earlier attempt to end…"):
                work.prepare(planned.inputs, planned.plan, planned.machine, planned.manifest)
            run_snakemake(work, planned.plan, cores or usable_cores(), arguments, lock, quiet=quiet, looking=looking)
            if looking:
                return None
            if not (folder := planned.built(store)):
                raise CheckError(f"Snakemake ended before the release was published. Its work is in {work.folder}.")
            for warning in read_manifest(folder)["warnings"][len(planned.plan.notes) :]:
                say(f"warning: {warning}")
        shutil.rmtree(work.folder, ignore_errors=True)
    return folder


def build(
    recipe: Location,
    store: Location | None = None,
    *,
    cores: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    sbdart: Location | None = None,
    streamer: Location | None = None,
    time_limit: float = TIME_LIMIT,
    snakemake_args: Sequence[str] = (),
    quiet: bool = False,
) -> Path:
    """Build a recipe (a built-in name or a file) and return the release's folder.

    `overrides` maps dotted recipe keys to values, as ``--set`` does. Bad input raises `InputError`; a failed run
    or check raises `CheckError`.
    """
    planned = plan_build(load_inputs(recipe, overrides), sbdart, time_limit, streamer)
    folder = run_build(planned, store_folder(store), cores, snakemake_args, quiet)
    if folder is None:
        raise InputError("these Snakemake arguments build nothing. Give them to the command line instead.")
    return folder
