"""From a recipe's name or file to all the inputs of a build, with no path left in them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from lutgen import bundled
from lutgen.kinds.registry import read_files, recipe_model
from lutgen.planning.recipe_reader import RecipeReader, blame
from lutgen.recipe.inputs import Inputs
from lutgen.recipe.upgrade import as_built
from retrieval.errors import InputError
from retrieval.release.locate import Location
from retrieval.roles import PHASES
from retrieval.support.yamlfile import parse_yaml, read_yaml, validate


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """Turn ``--set grid.sza=[0,30]`` into an override."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set 'grid.sza=[0, 30, 60]'.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def _override(data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with one dotted key replaced. YAML aliases share their parts, so nothing is changed in place."""
    head, _, rest = key.partition(".")
    if not rest:
        return data | {head: value}
    inner = data.get(head, {phase: {} for phase in PHASES} if head == "particles" else {}) or {}
    if not isinstance(inner, dict):
        raise InputError(f"--set: '{head}' has no keys below it. Set '{head}' as a whole.")
    return data | {head: _override(inner, rest, value)}


def load_inputs(recipe: Location, overrides: Mapping[str, Any] | None = None) -> Inputs[Any]:
    overrides = overrides or {}
    path = bundled.find("recipe", str(recipe), Path())
    source = bundled.label(path)
    data = as_built(read_yaml(path), path)
    for key, value in overrides.items():
        data = _override(data, key, str(value) if isinstance(value, Path) else value)

    def folder_of(key: str) -> Path:
        """A path from the command line is relative to the current folder; one in the file, to the file."""
        overridden = any(key == name or key.startswith(f"{name}.") for name in overrides)
        return Path() if overridden else path.parent

    return resolve(data, f"{source} (with --set)" if overrides else source, folder_of)


def resolve(data: dict[str, Any], source: str, folder_of: Callable[[str], Path]) -> Inputs[Any]:
    """Validate a recipe, and have its kind read the files that it names. `folder_of` places a key's relative path."""
    with blame(source, "kind"):
        model = recipe_model(data.get("kind", "clouds"))
    with_defaults = validate(model, data, source).model_dump(mode="json")
    reader = RecipeReader(data, with_defaults, source, folder_of)
    read_files(reader)
    return Inputs(validate(model, reader.recipe, source), reader.sensor, reader.files, tuple(reader.notes))


def load_variants(
    recipe: Location, overrides: Mapping[str, Any], each: Mapping[str, Sequence[str]]
) -> list[Inputs[Any]]:
    """One build for every combination of the values in `each`, named after them."""
    each = {key: values for key, values in each.items() if values}
    variants: list[Inputs[Any]] = []
    for values in product(*each.values()):
        choice = dict(zip(each, values, strict=True))
        inputs = load_inputs(recipe, {**overrides, **choice})
        name = _variant_name(inputs, choice)
        if any(other.recipe.name == name for other in variants):
            raise InputError(f"two of these builds would both be named '{name}'. Rename a sensor or a profile file.")
        renamed = inputs.recipe.model_dump(mode="json") | {"name": name}
        variants.append(replace(inputs, recipe=validate(type(inputs.recipe), renamed, recipe)))
    return variants


def _variant_name(inputs: Inputs[Any], choice: Mapping[str, str]) -> str:
    parts = [inputs.recipe.name]
    for key, value in choice.items():
        word = inputs.sensor.name if key == "sensor" else Path(value).stem
        parts.append(re.sub(r"[^A-Za-z0-9._-]+", "_", word))
    return "-".join(parts)
