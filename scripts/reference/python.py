"""The public names of both packages, with their signatures and docstrings."""

import ast
import inspect
import re
import textwrap
from types import ModuleType
from typing import Any

import lutgen
import retrieval


def page() -> str:
    return f"""\
# Reference: Python

```python
import lutgen, retrieval

release = retrieval.open_release(lutgen.build("coms"))
product = retrieval.retrieve_clouds(retrieval.read_pixels("pixels.csv"), release, method="joint")
retrieval.write_product(product, "clouds.csv")
```

`lutgen` builds and audits releases, and `retrieval` uses them. Only the names on this page are public.

- A keyword means what [the command's option](commands.md) of that name means, such as `store` for `--store`.
- `lut` is the release whose look-up tables are used.
- An image's product is *lazy*: nothing is computed until it is needed. Call `.compute()` once, or write the product,
  before you look at several of its variables.
- What an audit finds is a result, not an error. Look at `ok` from `verify`, and `passed` from `reproduce`.
- Notes and warnings go to standard error. So does a build's progress, unless `quiet=True`.
- In a notebook, a cell that ends with a `Release` shows its summary, warnings and checks. Interrupting the kernel stops
  a build, and the same call goes on from where it was.

## lutgen

{_functions(lutgen)}

## retrieval

{_functions(retrieval)}

## Release

{_release()}

## Errors

{_errors()}
"""


def _public(package: ModuleType) -> dict[str, Any]:
    return {name: getattr(package, name) for name in package.__all__}


def _functions(package: ModuleType) -> str:
    return "\n\n".join(
        _function(f"{package.__name__}.{name}", member)
        for name, member in _public(package).items()
        if inspect.isfunction(member)
    )


def _function(name: str, function: Any) -> str:
    return f"### {name}\n\n```python\n{_signature(name, function)}\n```\n\n{_docstring(function)}"


def _signature(name: str, function: Any) -> str:
    """The arguments with their defaults, and the returned type as the source spells it."""
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    source = textwrap.dedent(inspect.getsource(function))
    returned = ast.get_source_segment(source, ast.parse(source).body[0].returns).strip('"')
    call = textwrap.fill(f"{name}{inspect.Signature(bare)}", 88, subsequent_indent="    ", break_on_hyphens=False)
    return f"{call} -> {returned}"


def _docstring(member: Any) -> str:
    return inspect.cleandoc(member.__doc__).replace("``", "`")


def _release() -> str:
    """Its docstring names the members that are public."""
    about = _docstring(retrieval.Release)
    (public,) = [line for line in about.splitlines() if line.startswith("Public:")]
    parts = [about]
    for name in re.findall(r"`(\w+)`", public):
        member = vars(retrieval.Release).get(name)
        if isinstance(member, property):
            parts.append(f"### Release.{name}\n\n{_docstring(member)}")
        elif member:
            parts.append(_function(f"Release.{name}", member))
    return "\n\n".join(parts)


def _errors() -> str:
    return "\n".join(
        f"- `retrieval.{name}`, a kind of `{member.__base__.__name__}`. {_docstring(member)}"
        + (f" It is also `lutgen.{name}`." if name in lutgen.__all__ else "")
        for name, member in _public(retrieval).items()
        if isinstance(member, type) and issubclass(member, Exception)
    )
