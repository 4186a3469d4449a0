"""The optional packages that level-1 readers need. A missing one is named in one line."""

import importlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from retrieval.errors import InputError, suggest
from retrieval.inputs.level1.entries import ENTRIES

_PACKAGE_OF_MODULE = {"geotiepoints": "python-geotiepoints", "PIL": "pillow"}


def missing_package(module: str, reader: str) -> InputError:
    module = module.partition(".")[0]
    package = _PACKAGE_OF_MODULE.get(module, module)
    if reader in ENTRIES:
        package = ENTRIES[reader].packages.get(module, package)
    return InputError(f"reader '{reader}' needs the package {package}. Install it: pip install {package}")


@cache
def satpy_readers() -> dict[str, Path]:
    """The YAML file that describes each of satpy's readers."""
    satpy = find_spec("satpy")  # importing it takes seconds
    if satpy is None or satpy.origin is None:
        raise InputError("reading level-1 files needs satpy. Install lutgen with its extra: pip install '.[satpy]'.")
    return {path.stem: path for path in sorted((Path(satpy.origin).parent / "etc" / "readers").glob("*.yaml"))}


def require_packages(reader: str) -> None:
    """Import the reader's modules before satpy does, since it reports a missing one as a fault in its YAML."""
    descriptions = satpy_readers()
    modules = list(ENTRIES[reader].packages) if reader in ENTRIES else []
    if reader in descriptions:
        modules += re.findall(r"!!python/name:([\w.]+)\.\w+", descriptions[reader].read_text("utf-8"))
    elif reader not in ENTRIES and not _is_added_to_satpy(reader):
        raise InputError(f"there is no reader '{reader}'. {suggest(reader, sorted({*ENTRIES, *descriptions}))}")
    for module in dict.fromkeys(modules):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise missing_package(error.name or module, reader) from None


def _is_added_to_satpy(reader: str) -> bool:
    """By a plugin, or by the user's own configuration."""
    from satpy.readers.core.config import configs_for_reader

    try:
        return bool(list(configs_for_reader(reader)))
    except ValueError:
        return False
