"""Running a release's own code, in a fresh environment with the versions that it recorded."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lutgen.store.environment import format_pins, parse_pins
from lutgen.store.source import REQUIREMENTS, SOURCE
from lutgen.store.verify import verify
from retrieval.errors import CheckError, InputError
from retrieval.release.reader import Release
from retrieval.support.terminal import say
from retrieval.support.version import version_in_words

_LARGEST_SOURCE = 100 * 2**20  # bytes, unpacked. lutgen has about 2 MB
_SHOWN_LINES = 15  # of a program that failed


def _require_intact_code(release: Release) -> None:
    if problems := verify(release.folder):
        raise CheckError(f"{release.label} is not as it was published, so its code is not run: {'; '.join(problems)}")
    if "code" not in release.manifest or not {SOURCE, REQUIREMENTS} <= release.manifest["files"].keys():
        raise InputError(
            f"{release.label} does not hold its code: it was built by lutgen "
            f"{release.manifest['software'].get('lutgen')}, before releases did. Leave out --recorded-code to "
            "compute it with this lutgen. `lutgen show --json` lists the libraries that it was built with."
        )


def _find_python(release: Release) -> str:
    """An interpreter of the recorded minor version, for which the recorded libraries have wheels."""
    recorded = str(release.manifest["software"].get("python"))
    if not (minor := re.match(r"\d+\.\d+", recorded)):
        raise InputError(f"{release.label} names no version of Python, but {recorded!r}.")
    if minor[0] == f"{sys.version_info.major}.{sys.version_info.minor}":
        return sys.executable
    if found := shutil.which(f"python{minor[0]}"):
        return found
    raise InputError(
        f"{release.label} was built with Python {recorded}, and no python{minor[0]} is on the PATH. Install one, "
        f"for instance with `uv python install {minor[0]}` or `conda create -n old python={minor[0]}`, and put it "
        "on the PATH."
    )


def _unpack(archive_path: Path, folder: Path) -> None:
    """Every entry becomes a plain file inside the folder."""
    try:
        with zipfile.ZipFile(archive_path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_SOURCE:
                raise InputError(f"{archive_path} is far too large to be lutgen's source.")
            for name in archive.namelist():
                if {"", ".", ".."} & set(name.split("/")) or "\\" in name or ":" in name:
                    raise InputError(f"{archive_path} holds {name!r}, which is not a plain path inside the source.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{archive_path} cannot be unpacked: {error}") from None


def _environment() -> dict[str, str]:
    """Without PYTHONPATH and its like, which would bring today's code and libraries back in."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


def _run(command: Sequence[str | Path], failure: str) -> None:
    done = subprocess.run(
        command,
        env=_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise CheckError("\n".join([failure, *done.stdout.splitlines()[-_SHOWN_LINES:]]))


def install_libraries(python: Path, requirements: Path) -> None:
    """Exactly these, from the index that the user's pip is set to."""
    pip = [str(python), "-I", "-m", "pip", "install", "--disable-pip-version-check", "--quiet"]
    _run(
        [*pip, "--no-deps", "--no-compile", "--requirement", requirements],
        "the recorded libraries cannot be installed. pip needs its index, or their wheels in a folder that "
        "PIP_FIND_LINKS names. It said:",
    )


def _report_of(command: Sequence[str | Path], source: Path) -> dict[str, Any]:
    """Run a command that prints JSON, and pass its progress on."""
    environment = _environment() | {"PYTHONPATH": str(source), "PYTHONIOENCODING": "utf-8"}
    messages = []
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            command, env=environment, stdout=output, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
        ) as child,
    ):
        try:
            for line in child.stderr or ():
                messages.append(line.rstrip())
                if not any(message.startswith(("error:", "Traceback")) for message in messages):
                    say(messages[-1])
            child.wait()
        except BaseException:
            child.send_signal(signal.SIGINT)
            child.communicate()
            raise
        output.seek(0)
        try:
            return json.load(output)
        except ValueError:
            error = InputError if child.returncode == 2 else CheckError
            heading = f"the recorded code ended with status {child.returncode}, and no report. It said:"
            raise error("\n".join([heading, *messages[-_SHOWN_LINES:]])) from None


def reproduce_with_recorded_code(release: Release, options: dict[str, Any]) -> dict[str, Any]:
    """What the release's own `lutgen reproduce --json` reports. `options` are its flags' values, or None."""
    _require_intact_code(release)
    requirements = release.folder / REQUIREMENTS
    pins = parse_pins(requirements.read_text("utf-8", "replace"), str(requirements))
    interpreter = _find_python(release)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]
    with tempfile.TemporaryDirectory(prefix="lutgen-") as scratch:
        source, environment = Path(scratch, "source"), Path(scratch, "environment")
        python = environment / "bin" / "python"
        _unpack(release.folder / SOURCE, source)
        say(f"note: this runs code from {release.label}: lutgen {version_in_words(release.manifest['code'])}.")
        say(f"installing its {len(pins)} libraries in a fresh environment…")
        _run([interpreter, "-I", "-m", "venv", environment], f"{interpreter} cannot make an environment. It said:")
        (environment / REQUIREMENTS).write_text(format_pins(pins))
        install_libraries(python, environment / REQUIREMENTS)
        return _report_of([python, "-P", "-m", "lutgen", "reproduce", release.folder, "--json", *flags], source)
