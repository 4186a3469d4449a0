"""From a recipe's name or file to all the inputs of a build, with no path left in them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from lutgen import bundled
from lutgen.atmosphere import STANDARD, read_profile
from lutgen.engines.templates import read_templates
from lutgen.kinds.registry import recipe_model
from lutgen.recipe.inputs import PROFILE_FILE, STATISTICS_FILE, TEMPLATE_FOLDER, Inputs
from lutgen.recipe.model import PARTICLE_MODELS
from lutgen.sensors.sensor import Sensor, load_sensor
from retrieval.clouds.thresholds import RELEASE_FILE, read_thresholds
from retrieval.errors import InputError, suggest
from retrieval.release.locate import Location
from retrieval.roles import PHASES
from retrieval.support.files import read_text
from retrieval.support.yamlfile import dump_yaml, parse_yaml, read_yaml, validate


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


@contextmanager
def _blame(source: str, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {key}: {error}") from None


def load_inputs(recipe: Location, overrides: Mapping[str, Any] | None = None) -> Inputs[Any]:
    overrides = overrides or {}
    path = bundled.find("recipe", str(recipe), Path())
    data = read_yaml(path)
    for key, value in overrides.items():
        data = _override(data, key, str(value) if isinstance(value, Path) else value)

    def base(key: str) -> Path:
        """A path from the command line is relative to the current folder; one in the file, to the file."""
        return Path() if any(f"{key}.".startswith(f"{name}.") for name in overrides) else path.parent

    return resolve(data, f"{path} (with --set)" if overrides else str(path), base)


def resolve(data: dict[str, Any], source: str, base: Callable[[str], Path]) -> Inputs[Any]:
    """Validate a recipe of any kind, and read every file that it names. `base` gives the folder for a key's path."""
    with _blame(source, "kind"):
        model = recipe_model(data.get("kind", "clouds"))
    resolved = validate(model, data, source).model_dump(mode="json")
    sensor, files, notes = Sensor("none", {}), {}, []
    if "sensor" in resolved:
        with _blame(source, "sensor"):
            sensor = load_sensor(bundled.find("sensor", resolved["sensor"], base("sensor")))
        resolved["sensor"] = "sensor.nc"
    if "bands" in resolved:
        notes = [
            f"{role} has no cube: the sensor lacks this band." for role in resolved["bands"] if role not in sensor.bands
        ]
        resolved["bands"] = [role for role in resolved["bands"] if role in sensor.bands]
        if not resolved["bands"]:
            raise InputError(
                f"{source}: bands: sensor {sensor.name} has none of them. It has {', '.join(sensor.bands)}."
            )
    if resolved.get("atmosphere", "none") not in (*STANDARD, "none"):
        with _blame(source, "atmosphere"):
            profile = read_profile(_existing(base("atmosphere"), resolved["atmosphere"], (*STANDARD, "none")))
            profile.require_room_for(max((p["top_km"] for p in resolved.get("particles", {}).values()), default=0))
        files[PROFILE_FILE], resolved["atmosphere"] = profile.to_text().encode(), PROFILE_FILE
    for phase, particles in resolved.get("particles", {}).items():
        if particles["model"] not in PARTICLE_MODELS:
            from lutgen.optics.bulk import read_bulk_table

            with _blame(source, f"particles.{phase}.model"):
                file = _existing(base(f"particles.{phase}.model"), particles["model"], PARTICLE_MODELS)
                table = read_bulk_table(file)
                if "cer" not in data["particles"][phase]:  # a table is seldom smooth between its own radii
                    particles["cer"] = [r for r in table.radii.round(3).tolist() if 1 <= r <= 128] or particles["cer"]
                table.require_cover(phase, particles["cer"], sensor, resolved["bands"])
            particles["model"] = f"inputs/optics_{phase}.nc"
            files[particles["model"]] = file.read_bytes()
    if "statistics" in resolved:
        with _blame(source, "statistics"):
            files[STATISTICS_FILE] = read_text(base("statistics") / resolved["statistics"], 50).encode()
        resolved["statistics"] = STATISTICS_FILE
    if resolved.get("thresholds"):
        with _blame(source, "thresholds"):
            limits = read_thresholds(base("thresholds") / resolved["thresholds"])
        files[RELEASE_FILE], resolved["thresholds"] = dump_yaml(limits.model_dump(mode="json")).encode(), RELEASE_FILE
    if "sensor" in resolved:
        with _blame(source, "templates"):
            files |= _templates(resolved, base("templates"))
        resolved["templates"] = TEMPLATE_FOLDER
    return Inputs(validate(model, resolved, source), sensor, files, (*sensor.notes, *notes))


def _templates(recipe: dict[str, Any], base: Path) -> dict[str, bytes]:
    """Those of the models in use: the built-in ones, under the user's."""
    templates = read_templates(bundled.ROOT / "rtm_templates")
    if recipe["templates"] is not None:
        templates |= read_templates(base / recipe["templates"], known=templates)
    models = ("sbdart", recipe.get("thermal_engine"))
    return {
        f"{TEMPLATE_FOLDER}/{name}": text.encode() for name, text in templates.items() if name.split("/")[0] in models
    }


def load_variants(
    recipe: Location, overrides: Mapping[str, Any], each: Mapping[str, Sequence[str]]
) -> list[Inputs[Any]]:
    """One build for every combination of the values in `each`, named after them."""
    each = {key: values for key, values in each.items() if values}
    variants: list[Inputs[Any]] = []
    for values in product(*each.values()):
        inputs = load_inputs(recipe, {**overrides, **dict(zip(each, values, strict=True))})
        words = [
            inputs.sensor.name if key == "sensor" else Path(value).stem for key, value in zip(each, values, strict=True)
        ]
        name = "-".join([inputs.recipe.name, *(re.sub(r"[^A-Za-z0-9._-]+", "_", word) for word in words)])
        if any(other.recipe.name == name for other in variants):
            raise InputError(f"two of these builds would both be named '{name}'. Rename a sensor or a profile file.")
        variants.append(
            replace(
                inputs,
                recipe=validate(type(inputs.recipe), inputs.recipe.model_dump(mode="json") | {"name": name}, recipe),
            )
        )
    return variants


def _existing(base: Path, name: str, words: Sequence[str]) -> Path:
    path = base / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"'{name}' is neither a file ({path.absolute()}) nor built in. {suggest(name, words)}")
    return path
