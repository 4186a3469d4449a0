"""Computing a release again, from its own folder and with no cache."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lutgen.audit.differences import between_arrays, between_tables
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Models
from lutgen.recipe.inputs import Inputs
from lutgen.store.publish import software
from lutgen.store.verify import verify
from lutgen.workflow.launch import PlannedBuild, plan_build, run_build
from retrieval.errors import InputError
from retrieval.release.locate import FORMAT_VERSION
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


def _causes(release: Release, planned: PlannedBuild, damage: list[str]) -> list[str]:
    causes = [f"the release is not as it was published ({problem})" for problem in damage[:3]]
    then, now = release.manifest["inputs"], planned.manifest["inputs"]
    changed = [name for name in then if then[name] != now.get(name)]
    if release.manifest["format_version"] < FORMAT_VERSION:  # its recipe gains the keys that were added since
        changed = [name for name in changed if name != "recipe"]
    causes += [f"{_INPUT_WORDS.get(name, name)} differs" for name in changed]
    causes += [
        f"{name} was {version} and is {software().get(name, 'absent')}"
        for name, version in release.manifest["software"].items()
        if software().get(name) != version
    ]
    return causes or ["inputs and libraries are the same, which leaves the processor's rounding"]


def inputs_to_reproduce(release: Release) -> Inputs[Any]:
    """Tolerances decide no number. Those of an earlier format are dropped, lest a check added since stop the build."""
    path = release.folder / "recipe.yaml"
    if release.manifest["format_version"] < FORMAT_VERSION and read_yaml(path).get("tolerances"):
        return load_inputs(path, {"tolerances": None})
    return load_inputs(path)


def reproduce(release: Release, sample: int | None, seed: int, cores: int | None, **machine: Any) -> dict[str, Any]:
    planned = plan_build(inputs_to_reproduce(release), **machine)
    differences, skipped = (
        _whole(release, planned, cores) if sample is None else (_sample(release, planned, sample, seed), {})
    )
    damage = verify(release.folder)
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
        "likely_causes": [] if identical else _causes(release, planned, damage),
    }
