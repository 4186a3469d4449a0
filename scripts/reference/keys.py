"""A pydantic model as a table of keys, defaults, allowed values and meanings."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel
from pydantic.fields import FieldInfo

from scripts.reference.docstrings import docstrings, meaning
from scripts.reference.markdown import names, span, table, value

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
# What stands for the user's own names, in a key that maps names to further keys.
_PLACEHOLDERS = {"particles": "PHASE", "bands": "BAND", "channels": "BAND"}

# Validated files that give only what is required, by a label. A model's validators may fill in further defaults.
Examples = Mapping[str, BaseModel]


def key_table(
    model: type[BaseModel],
    example: BaseModel | None = None,
    required: Collection[str] = (),
    without: Collection[str] = (),
) -> str:
    """The defaults are those of `example`, less the keys that it had to give. With none they are the model's own."""
    rows = _rows(model, {"": example} if example else {}, "", without)
    return table(
        ("Key", "Default", "Allowed", "Meaning"),
        [(f"`{key}`", "required" if key in required else default, *rest) for key, default, *rest in rows],
    )


def _rows(model: type[BaseModel], examples: Examples, prefix: str, without: Collection[str]) -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        if name in without:
            continue
        key = prefix + name
        given = {label: getattr(example, name) for label, example in examples.items()}
        section = next((part for part in _parts(field.annotation) if _is_model(part)), None)
        if section is None:
            yield [key, _default(field, given), _allowed(field), meaning(model, name)]
            continue

        if about := docstrings(model).get(name) or section.__doc__:
            yield [key, "", "", about]
        if get_origin(field.annotation) is dict:
            key = f"{key}.{_PLACEHOLDERS[name]}"
            given = {label: item for by_label in given.values() for label, item in by_label.items()}
        yield from _rows(section, {label: item for label, item in given.items() if item}, f"{key}.", ())


def _parts(annotation: Any) -> Iterator[Any]:
    """The type, and all that it is made of."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _is_model(part: Any) -> bool:
    return get_origin(part) is None and isinstance(part, type) and issubclass(part, BaseModel)


def _default(field: FieldInfo, given: Mapping[str, Any]) -> str:
    if not given:
        return "required" if field.is_required() else value(field.get_default(call_default_factory=True))
    by_label = {label: value(item) for label, item in given.items()}
    if len(set(by_label.values())) == 1:
        return next(iter(by_label.values()))
    return "<br>".join(f"{label}: {text}" for label, text in by_label.items())


def _allowed(field: FieldInfo) -> str:
    parts = [*field.metadata, *_parts(field.annotation)]
    for part in parts:
        if get_origin(part) is Literal:
            return names(get_args(part))
        if isinstance(part, AfterValidator):
            nodes = inspect.getclosurevars(part.func).nonlocals  # the arguments of `lutgen.fields.axis`
            if "low" in nodes:
                return span(nodes["low"], nodes["high"])
        if isinstance(part, FieldInfo):  # a pair, whose members have limits of their own
            return "; ".join(_bounds(one.metadata) for one in parts if isinstance(one, FieldInfo))
    return _bounds(field.metadata)


def _bounds(constraints: list[Any]) -> str:
    bounds = {kind: getattr(one, kind) for kind in _BOUNDS for one in constraints if hasattr(one, kind)}
    words = [f"{_BOUNDS[kind]} {bound:,.10g}" for kind, bound in bounds.items()]
    if bounds.keys() == {"ge", "le"}:
        words = [span(bounds["ge"], bounds["le"])]
    if any(getattr(one, "multiple_of", None) == 2 for one in constraints):
        words.append("even")
    return ", ".join(words)
