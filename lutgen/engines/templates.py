"""Strict Jinja templates: every file that a model reads is rendered here."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import DictLoader, StrictUndefined, TemplateError, TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment

from retrieval.errors import InputError, suggest
from retrieval.support.files import read_text


def _number(value: float) -> str:
    """Only numbers pass this filter, so no recipe text can reach a deck."""
    return f"{float(value):.9g}"


def _numbers(values: Iterable[float], separator: str = ",") -> str:
    return separator.join(map(_number, values))


class Templates:
    def __init__(self, sources: Mapping[str, str]) -> None:
        # Sandboxed, because rebuilding someone else's release renders the templates that came with it.
        self._environment = SandboxedEnvironment(
            loader=DictLoader(sources),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self._environment.filters.update(number=_number, numbers=_numbers)

    def render(self, name: str, **values: Any) -> str:
        try:
            return self._environment.get_template(name).render(values)
        except (TemplateError, TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"template {name}: {error}. It is given: {', '.join(sorted(values))}.") from None


def read_templates(folder: Path, known: Iterable[str] | None = None) -> dict[str, str]:
    """The templates in a folder, by names such as ``sbdart/radiance.j2``."""
    sources = {path.relative_to(folder).as_posix(): read_text(path, 1) for path in sorted(folder.rglob("*.j2"))}
    if not sources:
        raise InputError(f"{folder} holds no templates. It should have files such as sbdart/radiance.j2.")
    for name, source in sources.items():
        if known is not None and name not in known:
            raise InputError(f"{folder / name} replaces no built-in template. {suggest(name, known)}")
        try:
            SandboxedEnvironment().parse(source)
        except TemplateSyntaxError as error:
            raise InputError(f"{folder / name}, line {error.lineno}: {error.message}") from None
    return sources
