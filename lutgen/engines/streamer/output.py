"""Reading what Streamer writes. It exits with 0 after its own errors, and cuts clouds with only a warning."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from lutgen.engines.runner import Files, OutputError

_PRINTED = 0.0051  # values come back with two decimals
_WARNING = "WARNING >>>"


def temperatures(files: Files, loops: Mapping[str, Sequence[float]], angles: int) -> np.ndarray:
    """[case, view cosine]. Each row repeats its case first, which must be the one that was asked for."""
    said, table = files["stdout"], files.get("case.out", "")
    if "ERROR >>>" in said:
        raise OutputError("it reported an error")
    if "Streamer: Done." not in said:
        raise OutputError("it did not finish")
    if "*" in table:
        raise OutputError("a number overflowed its field")
    asked = np.array(list(product(*loops.values())))
    rows = [line.split() for line in table.splitlines() if line.strip()]
    if len(rows) != len(asked) or not table.endswith("\n"):
        whole_rows = len(rows if table.endswith("\n") else rows[:-1])
        raise OutputError(f"it wrote {whole_rows} whole rows where {len(asked)} were expected")
    try:
        values = np.array(rows, float).reshape(len(asked), len(loops) + angles)
    except ValueError:
        raise OutputError(f"its rows are not {len(loops) + angles} numbers each") from None
    for name, wanted, printed in zip(loops, asked.T, values.T, strict=False):
        if (wrong := ~(np.abs(printed - wanted) <= _PRINTED)).any():
            cause = ": the cloud was cut at the ground" if "below surface" in said else ""
            raise OutputError(f"it ran {name} = {printed[wrong][0]:g} where {wanted[wrong][0]:g} was asked{cause}")
    if "cannot extend below surface" in said:
        raise OutputError("a cloud was cut at the ground")
    kelvin = values[:, len(loops) :]
    if not ((kelvin > 100) & (kelvin < 400)).all():
        raise OutputError("a brightness temperature is impossible")
    return kelvin


def warnings(files: Files) -> list[str]:
    """What Streamer warned of while it ran."""
    lines = files.get("stdout", "").splitlines()
    return [f"Streamer: {line.partition(_WARNING)[2].strip()}" for line in lines if _WARNING in line]
