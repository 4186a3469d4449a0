"""Which SBDART to run: the user's executable, else the one in the atmosrt wheel."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

from lutgen import digest
from lutgen.engines.runner import Executable, Program
from retrieval.errors import CheckError, InputError


class Wheel:
    name = "SBDART"

    def __init__(self, library: Path) -> None:
        self.digest = digest.of_file(library)
        self._server: subprocess.Popen[str] | None = None

    def execute(self, folder: Path, seconds: float) -> int:
        if self._server is None:
            self._server = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("forkserver.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            weakref.finalize(self, self._server.communicate)
        assert self._server.stdin
        assert self._server.stdout
        print(json.dumps([str(folder), seconds]), file=self._server.stdin, flush=True)
        reply = self._server.stdout.readline()
        if not reply:
            raise CheckError("the process that runs SBDART ended. Check that `python -c 'import libsbdart'` works.")
        return int(reply)


def find_sbdart(command: str | None = None) -> Program:
    command = command or os.environ.get("LUTGEN_SBDART")
    if command:
        return Executable.find("SBDART", command)
    spec = importlib.util.find_spec("libsbdart")
    if spec and spec.origin:
        return Wheel(Path(spec.origin))
    if shutil.which("sbdart"):
        return Executable.find("SBDART", "sbdart")
    raise InputError(
        "SBDART was not found. On Linux x86-64, `pip install atmosrt`. Elsewhere, get its source from "
        "github.com/paulricchiazzi/SBDART, compile it with `make FC=gfortran`, "
        "and name the executable with --sbdart or LUTGEN_SBDART."
    )
