"""Which reader takes some files, judged by their names."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from retrieval.errors import InputError
from retrieval.inputs.level1.entries import ENTRIES
from retrieval.inputs.level1.packages import satpy_readers


def has_name(path: Path, patterns: Iterable[str]) -> bool:
    return any(fnmatch(path.name, pattern) for pattern in patterns)


@cache
def patterns_of(reader: str) -> list[str]:
    """The file names of a reader that has spectral bands. Loading the reader would import all its libraries."""
    descriptions = satpy_readers()
    from trollsift import globify

    entry = ENTRIES.get(reader)
    if entry and entry.own_reader:
        return list(entry.own_reader.patterns)
    text = descriptions[reader].read_text("utf-8") if reader in descriptions else ""
    if not entry and not re.search(r"^\s+wavelength:", text, re.MULTILINE):
        return []
    types = _file_types(text)
    names = [name for kind in types.values() for name in kind.get("file_patterns", [])]
    return [globify(name.rpartition("/")[2]) for name in names]


def _file_types(description: str) -> dict[str, Any]:
    """Most of a reader's YAML lists its datasets, which is slow to parse. Do without them where that works."""
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        parsed = yaml.load(
            re.sub(r"^datasets:.*\n(?:[ #].*\n|\n)*", "", description + "\n", flags=re.MULTILINE), loader
        )
    except yaml.YAMLError:
        parsed = yaml.load(description, loader)
    return (parsed or {}).get("file_types", {})


def _takes(reader: str, path: Path) -> bool:
    entry = ENTRIES.get(reader)
    if entry and has_name(path, entry.extra_files):
        return True
    if not has_name(path, patterns_of(reader)):
        return False
    return entry.claims(path) if entry and entry.claims else True


def is_level1_name(path: Path) -> bool:
    """Whether any reader takes this file. False without satpy."""
    try:
        return any(_takes(reader, path) for reader in (*ENTRIES, *satpy_readers()))
    except InputError:
        return False


def guess_reader(paths: Sequence[Path]) -> str:
    """Of the readers that take the most files, one that has an entry is preferred."""
    taken = {reader: [path for path in paths if _takes(reader, path)] for reader in {*satpy_readers(), *ENTRIES}}
    most = max(map(len, taken.values()))
    if not most:
        raise InputError(
            f"{paths[0]}: neither a pixel table (it has no 'sza') nor a level-1 file whose name satpy knows. "
            "Level-1 files must keep their original names. For a table's own names, use --rename."
        )
    best = sorted(reader for reader, files in taken.items() if len(files) == most)
    best = [reader for reader in best if reader in ENTRIES] or best
    if len(best) > 1:
        raise InputError(f"several readers take these file names. Choose with --reader: {', '.join(best)}.")
    if most < len(paths):
        stray = next(path for path in paths if path not in taken[best[0]])
        raise InputError(f"{stray} is not a file of reader {best[0]}, which takes the others. Leave it out.")
    return best[0]
