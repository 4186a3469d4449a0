"""Computing a release again, from its own folder and with no cache."""

import tempfile
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lutgen.audit.differences import between_arrays, between_tables
from lutgen.audit.recorded import reproduce_with_recorded_code
from lutgen.engines.runner import TIME_LIMIT
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Models
from lutgen.recipe.inputs import Inputs
from lutgen.store.environment import installed_version, parse_pins
from lutgen.store.publish import software
from lutgen.store.source import REQUIREMENTS, changed_source_files, code_record
from lutgen.store.verify import verify
from lutgen.workflow.launch import PlannedBuild, plan_build, run_build
from retrieval.errors import CheckError, InputError
from retrieval.release.locate import FORMAT_VERSION, Location, locate
from retrieval.release.reader import Release
from retrieval.support.yamlfile import read_yaml

_INPUT_WORDS = {"code": "lutgen's numerical code", "sbdart": "the SBDART binary", "streamer": "the Streamer binary"}
_AVERAGED = "spherical_albedo"  # stored as a mean over several cases


def _whole(
    release: Release, planned: PlannedBuild, cores: int | None
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    with tempfile.TemporaryDirectory(prefix="lutgen-") as store:
        folder = run_build(planned, Path(store), cores)
        assert folder
        return between_tables(release, Release(folder), ("stored", "rebuilt"))


def _sample(release: Release, planned: PlannedBuild, count: int, seed: int) -> dict[str, dict[str, Any]]:
    """The stages take turns, so that a small sample still visits every table."""
    stages = [stage for stage in planned.plan.stages if stage.table in release.table_names]
    if not stages:
        raise InputError("this kind of release cannot be sampled. Reproduce all of it.")
    rng, models, differences = np.random.default_rng(seed), Models(planned.inputs, machine=planned.machine), {}
    for turn, stage in enumerate(stages):
        turns = len(range(turn, count, len(stages)))
        for index in rng.choice(stage.size, min(turns, stage.size), replace=False):
            case = stage.case(index)
            stored = release.table(str(stage.table)).sel({**stage.where, **case})
            with threadpool_limits(1):  # as in a build, where sums run in the same order
                computed = stage.compute(models, **case)
            for name in (name for name in computed if name in stored and name != _AVERAGED):
                values = stored[name].values
                difference = between_arrays(
                    values,
                    np.asarray(computed[name]).astype(values.dtype).reshape(values.shape),
                    f"{stage.table}.nc: {name}",
                )
                del difference["index"]
                differences[f"{stage.label(case)}: {name}"] = difference | {"at": {**stage.where, **case}}
    return differences


def _changed_libraries(release: Release, damage: list[str]) -> dict[str, list[str | None]]:
    """The versions then and now, by name. Python and the platform count too. None stands for absent."""
    recorded = dict(release.manifest["software"])
    if REQUIREMENTS in release.manifest["files"] and not any(REQUIREMENTS in problem for problem in damage):
        path = release.folder / REQUIREMENTS
        recorded |= parse_pins(path.read_text("utf-8", "replace"), str(path))
    running = software()
    pairs = {name: [then, running.get(name) or installed_version(name)] for name, then in recorded.items()}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def changes_in_words(changes: dict[str, Any]) -> list[str]:
    """One line for each of a report's `changed_source_files` and `changed_libraries`."""
    lines = [f"{name} was {change}" for name, change in (changes["changed_source_files"] or {}).items()]
    return lines + [
        f"{name} was {then} and is {now or 'absent'}" for name, (then, now) in changes["changed_libraries"].items()
    ]


def _causes(release: Release, planned: PlannedBuild, damage: list[str], changes: dict[str, Any]) -> list[str]:
    causes = [f"the release is not as it was published ({problem})" for problem in damage[:3]]
    then, now = release.manifest["inputs"], planned.manifest["inputs"]
    changed = [name for name in then if then[name] != now.get(name)]
    if release.manifest["format_version"] < FORMAT_VERSION:  # its recipe gains the keys that were added since
        changed = [name for name in changed if name != "recipe"]
    causes += [f"{_INPUT_WORDS.get(name, name)} differs" for name in changed]
    causes += changes_in_words(changes)
    return causes or ["inputs and libraries are the same, which leaves the processor's rounding"]


def inputs_to_reproduce(release: Release) -> Inputs[Any]:
    """Tolerances decide no number. Those of an earlier format are dropped, lest a check added since stop the build."""
    path = release.folder / "recipe.yaml"
    if release.manifest["format_version"] < FORMAT_VERSION and read_yaml(path).get("tolerances"):
        return load_inputs(path, {"tolerances": None})
    return load_inputs(path)


def _with_this_code(
    release: Release, sample: int | None, seed: int, cores: int | None, **machine: Any
) -> dict[str, Any]:
    damage = verify(release.folder)
    changes = {
        "changed_source_files": changed_source_files(release.manifest, {"code": code_record()}),
        "changed_libraries": _changed_libraries(release, damage),
    }
    try:
        planned = plan_build(inputs_to_reproduce(release), **machine)
        if sample is None:
            differences, skipped = _whole(release, planned, cores)
        else:
            differences, skipped = _sample(release, planned, sample, seed), {}
    except (InputError, CheckError) as error:
        if not changes["changed_source_files"]:
            raise
        since = f"Since the release was built, {'; '.join(changes_in_words(changes))}."
        kind = InputError if isinstance(error, InputError) else CheckError
        raise kind(f"{error}\n{since} --recorded-code runs the release's own code instead.") from None
    identical = all(difference["identical"] for difference in differences.values())
    worst = max(differences, key=lambda name: differences[name]["largest_relative"])
    return {
        "release": release.label,
        "scope": "all" if sample is None else f"{len({name.split(':')[0] for name in differences})} cases, seed {seed}",
        "values": sum(difference["values"] for difference in differences.values()),
        "same_id": planned.manifest["id"] == release.id,
        "bit_identical": identical,
        "not_compared": skipped,
        "damage": damage,
        "largest_difference": None if identical else {"in": worst, **differences[worst]},
        "likely_causes": [] if identical else _causes(release, planned, damage, changes),
        **changes,
    }


def _passed(report: dict[str, Any], tolerance: float) -> bool:
    # Later code may add variables to a table. The same code must give the same ones.
    incomplete = report["same_id"] and report["not_compared"]
    worst = report["largest_difference"]
    return not (report["damage"] or incomplete or (worst and worst["largest_relative"] > tolerance))


def reproduce(
    release: Location | Release,
    store: Location | None = None,
    *,
    sample: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-6,
    recorded_code: bool = False,
    cores: int | None = None,
    sbdart: Location | None = None,
    streamer: Location | None = None,
    time_limit: float = TIME_LIMIT,
) -> dict[str, Any]:
    """Compute a release again from its own folder, with no cache. Returns what ``lutgen reproduce --json`` prints.

    `release` is a name, a folder or a `Release`. `sample` limits the work to that many cases, drawn with `seed`.

    In the result, `passed` says that the release is intact and that no relative difference exceeds `tolerance`.
    `changed_source_files` and `changed_libraries` say how the code that ran differs from the code that built it.

    `recorded_code` runs the release's own source, in a fresh environment with the libraries that it lists. That code
    can do whatever you can, so use it only on a release that you trust.
    """
    if sample is not None and not (isinstance(sample, Integral) and sample >= 1):
        raise InputError(f"sample must be a whole number from 1, not {sample!r}.")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
    if not (isinstance(tolerance, Real) and tolerance >= 0):
        raise InputError(f"tolerance must be a number from 0, not {tolerance!r}.")
    folder = release.folder if isinstance(release, Release) else locate(release, store)
    opened = Release(folder, verify=False)  # damage is part of the report
    options: dict[str, Any] = {"sample": sample, "seed": seed, "cores": cores}
    options |= {"sbdart": sbdart, "streamer": streamer, "time_limit": time_limit}
    report = reproduce_with_recorded_code(opened, options) if recorded_code else _with_this_code(opened, **options)
    return report | {"recorded_code": bool(recorded_code), "passed": _passed(report, tolerance)}
