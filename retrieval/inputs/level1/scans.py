"""Sorting level-1 files into scans."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from retrieval.errors import InputError
from retrieval.inputs.level1.entries import ENTRIES
from retrieval.inputs.level1.guess_reader import guess_reader, has_name, patterns_of
from retrieval.inputs.level1.packages import require_packages
from retrieval.support.files import require_present

_SAME_SCAN_SECONDS = 20


def group_scans(paths: Sequence[Path], reader: str | None) -> tuple[str, list[list[Path]]]:
    """The reader, and the files of each scan, in order of time."""
    if not paths:
        raise InputError("no level-1 file was given.")
    for path in paths:
        require_present(path)  # a locked file is left to fail its own scan, and no other
    reader = reader or guess_reader(paths)
    require_packages(reader)

    entry = ENTRIES.get(reader)
    if entry:
        paths = [path for path in paths if not has_name(path, entry.extra_files)]
    if not entry or not entry.scan_key:
        return reader, _grouped_by_satpy(paths, reader)

    scans: dict[Any, list[Path]] = {}
    for path in paths:
        if not has_name(path, patterns_of(reader)):
            raise InputError(f"{path} is not a file of reader {reader}. Level-1 files must keep their original names.")
        scans.setdefault(entry.scan_key(path), []).append(path)
    return reader, [scans[key] for key in sorted(scans)]


def _grouped_by_satpy(paths: Sequence[Path], reader: str) -> list[list[Path]]:
    from satpy.readers.core.grouping import group_files

    try:
        groups = group_files([str(path) for path in paths], reader=reader, time_threshold=_SAME_SCAN_SECONDS)
    except (ValueError, KeyError, ImportError) as error:
        raise InputError(f"satpy's reader '{reader}' cannot take these files: {error}") from None
    return [[Path(name) for files in group.values() for name in files] for group in groups]
