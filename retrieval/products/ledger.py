"""What a folder of products remembers, so that a second run can tell which of them are done.

Each product has a small JSON record in the folder's `.made/`. The record is written after the product is whole.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from retrieval.errors import InputError
from retrieval.support.files import require_file, write_atomically
from retrieval.support.netcdf import open_netcdf

_LARGEST_DIGESTED = 2**26  # bytes


class Record(NamedTuple):
    """How one product was made."""

    title: str  # of the command
    inputs: dict[str, str]  # for each file's full path, its `stamp`
    settings: dict[str, Any]
    size: int  # of the product, in bytes


def stamp(path: Path) -> str:
    """Changes when the file is written to, and costs no reading."""
    require_file(path)
    status = path.stat()
    return f"{status.st_size} bytes, modified at {status.st_mtime_ns} ns"


def fingerprint(path: Path) -> str:
    """Of a file that an option names: its digest, which survives copying, unless the file is large."""
    require_file(path)
    if path.stat().st_size > _LARGEST_DIGESTED:
        return stamp(path)
    return hashlib.sha256(path.read_bytes()).hexdigest()


def stamps(files: Sequence[Path]) -> dict[str, str]:
    return {str(path.resolve()): stamp(path) for path in files}


class Ledger:
    """The records of one command's products in one folder, and the settings of the present run."""

    def __init__(self, folder: Path, title: str, settings: Mapping[str, Any]) -> None:
        self.folder, self.title = folder, title
        self.settings = json.loads(json.dumps(settings, default=str))  # as they will be read back
        self._records: dict[Path, Record] = {}
        self._products: dict[str, Path] = {}  # by input file
        for path in sorted((folder / ".made").glob("[!.]*.json")):
            try:
                record = Record(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):
                continue  # its product then counts as of unknown origin
            if record.title == title:
                self._records[folder / path.stem] = record
                self._products |= dict.fromkeys(record.inputs, folder / path.stem)

    def product_of(self, inputs: Mapping[str, str]) -> Path | None:
        """The product that an earlier run made from any of these files, if it is still there."""
        products = (self._products[name] for name in inputs if name in self._products)
        return next((product for product in products if product.exists()), None)

    def reason_to_remake(self, product: Path, inputs: Mapping[str, str]) -> str | None:
        """None if the product is done. Raises an error if remaking it would lose something that the user may want."""
        record = self._records[product]
        if changed := [key for key, value in self.settings.items() if record.settings.get(key) != value]:
            raise kept(product, f"was made with another {', '.join(changed)}")
        if product.stat().st_size != record.size:
            if _is_cut_short(product):
                return "it is damaged"
            raise kept(product, "has been changed since it was made")
        return None if record.inputs == inputs else "its input has changed"

    def forget(self, product: Path) -> None:
        self._path(product).unlink(missing_ok=True)

    def remember(self, product: Path, inputs: dict[str, str]) -> None:
        record = Record(self.title, inputs, self.settings, product.stat().st_size)
        write_atomically(self._path(product), json.dumps(record._asdict(), indent=1))

    def _path(self, product: Path) -> Path:
        return self.folder / ".made" / f"{product.name}.json"


def kept(product: Path, reason: str) -> InputError:
    return InputError(f"{product} {reason}, and is kept. Give --overwrite, or another folder.")


def _is_cut_short(product: Path) -> bool:
    """HDF5 refuses to open a file that is shorter than its header says. A CSV file may have been edited on purpose."""
    if product.suffix != ".nc":
        return False
    require_file(product)  # one that another program is writing to is not damaged
    try:
        open_netcdf(product).close()
    except InputError:
        return True
    return False
