"""Finished work, kept by the digest of what decides it. Every file is sealed, so damage reads as absence."""

import hashlib
import io
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from retrieval.support.files import write_atomically


def _seal(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()  # the name too: a misplaced file is damage


def write_sealed(path: Path, data: bytes, compress: bool = True) -> None:
    payload = zlib.compress(data, 1 if compress else 0)
    write_atomically(path, _seal(path, payload) + payload)


def read_sealed(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    return zlib.decompress(data[32:]) if data[:32] == _seal(path, data[32:]) else None


def pack(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(data)) as arrays:
        return dict(arrays)


class Cache:
    def __init__(self, folder: Path | None) -> None:
        """With no folder, nothing is kept."""
        self.folder = folder

    def get(self, kind: str, key: str) -> bytes | None:
        return read_sealed(self.folder / kind / key[:2] / key) if self.folder else None

    def put(self, kind: str, key: str, data: bytes, compress: bool = True) -> None:
        if self.folder:
            write_sealed(self.folder / kind / key[:2] / key, data, compress)

    def arrays(self, kind: str, key: str, compute: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        if (data := self.get(kind, key)) is not None:
            return unpack(data)
        arrays = compute()
        self.put(kind, key, pack(arrays), compress=False)
        return arrays
