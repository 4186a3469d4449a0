"""SHA-256 digests of content."""

import hashlib
import json
from pathlib import Path
from typing import Any


def of_bytes(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def of_data(value: Any) -> str:
    """Of anything that JSON can hold, or arrays, whatever the order of its keys."""
    return of_bytes(json.dumps(value, sort_keys=True, default=lambda array: array.tolist()).encode())
