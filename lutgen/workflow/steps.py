"""What the Snakefile's rules run: ``python -m lutgen.workflow.steps STEP [BATCH]``, in the work folder."""

import json
import sys
import traceback
import zipfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.engines.sbdart.output import warnings as sbdart_warnings
from lutgen.engines.streamer.output import warnings as streamer_warnings
from lutgen.planning.checks import finite
from lutgen.store.identity import code_digest, parsed_sources
from lutgen.store.locks import locked
from lutgen.store.publish import authorship, publish
from lutgen.store.source import REQUIREMENTS, SOURCE
from lutgen.workflow.work import Work
from retrieval.errors import CheckError, InputError
from retrieval.support.files import atomic, write_atomically

if TYPE_CHECKING:
    import xarray as xr

    from retrieval.release.reader import Release


def run_batch(work: Work, batch: str) -> None:
    models = work.models()
    numbers = defaultdict(list)  # by stage and quantity, one entry for each case
    runs: dict[str, str] = {}  # decks and raw output, by their path in runs.zip
    planned = work.state["manifest"]["inputs"].get("sbdart")
    if planned and models.sbdart.runner.program.digest != planned:
        raise CheckError("this job finds another SBDART than the build was planned with. Run the command again.")
    work.progress_file(batch).parent.mkdir(parents=True, exist_ok=True)
    with work.progress_file(batch).open("wb", buffering=0) as progress:
        for piece in work.plan.batches[batch]:
            stage = work.plan.stage(piece.stage)
            for index in range(piece.start, piece.stop):
                if (work.folder / "stop").exists():
                    sys.exit(1)  # another job has failed; what this one finished is in the cache
                case = stage.case(index)
                try:
                    for quantity, values in stage.compute(models, **case).items():
                        numbers[f"{stage.name}:{quantity}"].append(values)
                except CheckError as error:
                    raise CheckError(f"in {stage.label(case)}: {error}") from None
                for number, files in enumerate(models.log):
                    runs |= {f"{stage.label(case)}/{number}/{name}": text for name, text in files.items()}
                models.log.clear()
                progress.write(b".")
    work.save_batch(batch, {key: np.array(values) for key, values in numbers.items()}, runs)


def _write(work: Work, tables: dict[str, "xr.Dataset"], step: str) -> None:
    from retrieval.support.netcdf import write_netcdf

    manifest = work.state["manifest"]
    for name, table in tables.items():
        write_netcdf(table.assign_attrs(release_id=manifest["id"], source="lutgen"), work.release / f"{name}.nc")
    write_atomically(work.folder / f"{step}.json", json.dumps(list(tables)))


def _finished(work: Work, step: str) -> Any:
    path = work.folder / f"{step}.json"
    return json.loads(path.read_bytes()) if path.exists() else {}


def _manifest(work: Work) -> dict[str, Any]:
    checks = _finished(work, "checks")
    warned = []
    for check in checks.values():
        if check["status"] == "warned":  # a check whose message also has sound figures lists its warnings apart
            warned += check.get("warnings", check["message"].split("\n"))
    planned = work.state["manifest"]
    all_warnings = [*planned["warnings"], *_finished(work, "archive"), *warned]
    return planned | authorship() | {"checks": checks, "warnings": all_warnings}


def _draft(work: Work) -> "Release":
    """The release so far, through the reader that users get."""
    from retrieval.release.reader import Release

    files = {f"{name}.nc": "" for step in ("tables", "fits") for name in _finished(work, step)}
    return Release(work.release, _manifest(work) | {"files": files})


def assemble(work: Work) -> None:
    _write(work, work.plan.assemble(work.results()), "tables")


def fit(work: Work) -> None:
    _write(work, work.plan.fit(_draft(work), work.results()) if work.plan.fit else {}, "fits")


def check(work: Work) -> None:
    draft = _draft(work)
    checks = {"finite": finite(draft)} | (work.plan.check(draft, work.results()) if work.plan.check else {})
    if failures := [result["message"] for result in checks.values() if result["status"] == "failed"]:
        raise CheckError("\n".join(["the tables fail their checks, so nothing is published:", *failures]))
    write_atomically(work.folder / "checks.json", json.dumps(checks, allow_nan=False))


def archive(work: Work) -> None:
    warned: set[str] = set()
    with atomic(work.release / "runs.zip") as partial, zipfile.ZipFile(partial, "w") as runs:
        for name, text in work.runs():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the same runs give the same bytes
            entry.external_attr = 0o644 << 16
            runs.writestr(entry, text, zipfile.ZIP_DEFLATED, 3)
            output = {name.rpartition("/")[2]: text}
            warned.update(sbdart_warnings(output), streamer_warnings(output))
    write_atomically(work.folder / "archive.json", json.dumps(sorted(warned)))


def report(work: Work) -> None:
    from lutgen.report.release import release_report

    write_atomically(work.release / "report.html", release_report(_draft(work)))
    write_atomically(work.folder / "report.json", "{}")


def release(work: Work) -> None:
    expected = [*_draft(work).manifest["files"], *work.state["files"]]
    expected += ["recipe.yaml", "runs.zip", "report.html", SOURCE, REQUIREMENTS]
    if not _finished(work, "checks") or not all((work.release / name).is_file() for name in expected):
        raise CheckError(f"files have gone missing from {work.release}.")
    folder = publish(work.release, _manifest(work), work.store)
    write_atomically(work.folder / "published", str(folder))


def main(step: str, *arguments: str) -> None:
    work = Work(Path.cwd())
    steps: dict[str, Any] = {f.__name__: f for f in (run_batch, assemble, fit, check, archive, report, release)}
    try:
        parsed_sources.update(work.state["parsed_sources"])
        if code_digest() != work.state["manifest"]["inputs"]["code"]:
            raise CheckError("this job runs other lutgen code than the build was planned with. Run the command again.")
        with locked(work.jobs_lock, shared=True):
            steps[step](work, *arguments)
    except Exception as error:
        expected = isinstance(error, InputError | CheckError | OSError | MemoryError)
        message = (str(error) or "out of memory") if expected else traceback.format_exc()
        print(message, file=sys.stderr)
        with suppress(OSError):  # on a full disk the launcher finds the cause for itself
            write_atomically(work.folder / "stop", json.dumps([isinstance(error, InputError), message]))
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
