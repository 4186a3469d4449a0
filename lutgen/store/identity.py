"""A release's id: the digest of all that decides its numbers, and of nothing else."""

from functools import cache
from pathlib import Path
from typing import Any

import retrieval
from lutgen import digest

_LUTGEN = Path(__file__).parents[1]
_RETRIEVAL = Path(retrieval.__file__).parent

# The code that computes numbers. Commands, reports, messages and the retrievals are not part of it.
NUMERICAL_CODE = {
    _LUTGEN: (
        "atmosphere.py",
        "engines",
        "kinds",
        "optics",
        "planning/checks.py",
        "planning/models.py",
        "planning/referee.py",
        "planning/sampling.py",
        "planning/sensor_table.py",
        "planning/variables.py",
    ),
    _RETRIEVAL: (
        "aerosol/table.py",
        "geometry.py",
        "radiometry.py",
        "roles.py",
        "release/absorbers.py",
        "release/cube.py",
        "release/stencil.py",
    ),
}
_LABELS = ("name", "description")


@cache
def code_digest() -> str:
    sources = {}
    for package, parts in NUMERICAL_CODE.items():
        for part in (package / name for name in parts):
            for path in part.rglob("*.py") if part.is_dir() else [part]:
                sources[path.relative_to(package.parent).as_posix()] = path.read_text("utf-8")
    return digest.of_data(sources)


def recipe_digest(resolved: dict[str, Any]) -> str:
    return digest.of_data({key: value for key, value in resolved.items() if key not in _LABELS})


def input_digests(
    recipe: dict[str, Any], responses: Any, files: dict[str, bytes], models: dict[str, str]
) -> dict[str, str]:
    return {
        "recipe": recipe_digest(recipe),
        "responses": digest.of_data(responses),
        **{name: digest.of_bytes(data) for name, data in sorted(files.items())},
        **models,
        "code": code_digest(),
    }


def release_id(inputs: dict[str, str]) -> str:
    return digest.of_data(inputs)
