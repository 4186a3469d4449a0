"""Every command and its options, from what Typer is told and not from the help that it draws."""

import inspect
from collections.abc import Iterator
from enum import Enum
from typing import Any

import typer

import lutgen.cli
import retrieval.cli
from scripts.reference.markdown import names, table, value

_EVERYWHERE = ("--help", "--version")
_SHARED = ("--store", "--json")  # these mean the same in every command that has them


def page() -> str:
    commands = {
        **dict(_commands("lutgen", typer.main.get_command(lutgen.cli.app))),
        **dict(_commands("retrieve", typer.main.get_command(retrieval.cli.app))),
    }
    index = [
        (f"[`{name}`](#{name.replace(' ', '-')})", _help(command).split("\n\n")[0])
        for name, command in commands.items()
    ]
    shared = {
        parameter.opts[0]: _row(parameter)
        for command in commands.values()
        for parameter in command.params
        if parameter.opts[0] in _SHARED
    }
    sections = "\n\n".join(_section(name, command) for name, command in commands.items())
    return f"""\
# Reference: commands

{table(("Command", "Does"), index)}

Every command takes `-h` or `--help`, and `--version`. Results go to standard output, and all else to standard error.
The exit status is 0 when done, 1 for a failed run or check, and 2 for bad input.
Many commands share the two options below. The *store* is the folder that holds releases.

{table(("Option", "Meaning"), shared.values())}

{sections}
"""


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
        return
    for word, member in command.commands.items():
        if not member.hidden:
            yield from _commands(f"{name} {word}", member)


def _help(command: Any) -> str:
    return inspect.cleandoc(command.help)


def _section(name: str, command: Any) -> str:
    parameters = [one for one in command.params if not one.hidden and not set(one.opts) & set(_EVERYWHERE)]
    shared = [one for one in parameters if one.opts[0] in _SHARED]
    own = [one for one in parameters if one not in shared]

    usage = [name, *(_spelled(one, one.opts[-1:]) for one in own if one.required)]
    if any(_is_option(one) and not one.required for one in own):
        usage.append("[OPTIONS]")
    usage += [f"[{_spelled(one, one.opts)}]" for one in shared]
    usage += [_spelled(one, one.opts) for one in own if not _is_option(one) and not one.required]

    parts = [f"## {name}", _help(command), f"    {' '.join(usage)}"]
    if rows := [_row(one) for one in own if one.help or _is_option(one)]:
        parts.append(table(("Argument", "Meaning"), rows))
    return "\n\n".join(parts)


def _is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _spelled(parameter: Any, flags: list[str]) -> str:
    """As it is typed, such as `--store DIR`."""
    if not _is_option(parameter):
        return parameter.metavar or parameter.name.upper()
    if parameter.is_flag:
        return ", ".join(flags)
    placeholder = parameter.metavar or parameter.opts[0].rsplit("-")[-1].upper()
    return f"{', '.join(flags)} {placeholder}"


def _row(parameter: Any) -> tuple[str, str]:
    sentences, default = [parameter.help or ""], parameter.default
    if isinstance(default, Enum):
        sentences.append(f"One of {names(choice.value for choice in type(default))}.")
        default = default.value
    if default is True:
        sentences.append(f"Default: `{parameter.opts[0]}`.")
    elif default is not None and default is not False:
        sentences.append(f"Default: {value(default)}.")
    return f"`{_spelled(parameter, parameter.opts + parameter.secondary_opts)}`", " ".join(sentences)
