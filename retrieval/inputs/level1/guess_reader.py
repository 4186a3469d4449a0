"""Which of satpy's readers takes some files, judged by their names."""

import re
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

import yaml

from retrieval.errors import InputError


def _patterns() -> dict[str, list[str]]:
    """The file patterns of every reader that has spectral bands. Loading the readers would import all their
    libraries.
    """
    import satpy
    from trollsift import globify

    patterns = {}
    for path in sorted((Path(satpy.__file__).parent / "etc" / "readers").glob("*.yaml")):
        text = path.read_text("utf-8")
        if re.search(r"^\s+wavelength:", text, re.MULTILINE):
            types = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)).get("file_types", {})
            names = [name for kind in types.values() for name in kind.get("file_patterns", [])]
            patterns[path.stem] = [globify(name.rpartition("/")[2]) for name in names]
    return patterns


def guess_reader(paths: Sequence[Path]) -> str:
    taken = {
        reader: [path for path in paths if any(fnmatch(path.name, pattern) for pattern in patterns)]
        for reader, patterns in _patterns().items()
    }
    most = max(map(len, taken.values()))
    best = [reader for reader, files in taken.items() if len(files) == most]
    if not most:
        raise InputError(
            f"{paths[0]}: neither a pixel table (it has no 'sza') nor a level-1 file whose name satpy knows. "
            "Level-1 files must keep their original names."
        )
    if len(best) > 1:
        raise InputError(f"several readers take these file names. Choose with --reader: {', '.join(best)}.")
    if most < len(paths):
        stray = next(path for path in paths if path not in taken[best[0]])
        raise InputError(f"{stray} is not a file of reader {best[0]}, which takes the others. Leave it out.")
    return best[0]
