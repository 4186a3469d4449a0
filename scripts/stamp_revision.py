"""Hatchling's build hook. It writes the source's revision into a wheel or an sdist, which have no git history."""

import json
import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StampRevision(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        root = Path(self.root)
        module = runpy.run_path(str(root / "retrieval/support/version.py"))
        # An editable install asks git when it runs. An unpacked sdist has its stamp already.
        if version == "editable" or (root / module["STAMP"]).exists():
            return
        stamp = Path(self.scratch.name) / "revision.json"
        stamp.write_text(json.dumps(module["revision_of"](root)) + "\n")
        build_data["force_include"][str(stamp)] = module["STAMP"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
