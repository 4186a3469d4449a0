"""Tables and values as Markdown."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join([_row(header), "|" + "---|" * len(header), *map(_row, rows)])


def _row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(" ".join(str(cell).split()).replace("|", "\\|") for cell in cells) + " |"


def names(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def span(low: float, high: float) -> str:
    return " to ".join(f"{end:,f}".rstrip("0").rstrip(".") for end in (low, high)).replace("-", "−")


def value(given: Any) -> str:
    """As one would write it in YAML. A long list of even steps is put in words."""
    if given is None or given in ("", {}):
        return "none"
    if isinstance(given, list | tuple) and len(given) > 5:
        steps = {after - before for before, after in pairwise(given)}
        if len(steps) == 1:
            return f"{span(given[0], given[-1])}, in steps of {steps.pop():g}"
    return f"`{_as_yaml(given)}`"


def _as_yaml(given: Any) -> str:
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, float):
        return f"{given:g}"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(_as_yaml, given))}]"
    if isinstance(given, dict):
        return "{" + ", ".join(f"{key}: {_as_yaml(item)}" for key, item in given.items()) + "}"
    return str(given)
