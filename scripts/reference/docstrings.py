"""The docstrings under a model's keys and an enumeration's members. Python drops them, so the source is read.

A docstring is no part of a release's id, so its wording can change without a rebuild. `Field(description=…)` is.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise


@cache
def _own_docstrings(cls: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(cls)).body
    found = {}
    for statement, following in pairwise(definition.body):
        if isinstance(statement, ast.Assign | ast.AnnAssign) and isinstance(following, ast.Expr):
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            found[target.id] = " ".join(following.value.value.split())
    return found


def docstrings(cls: type) -> dict[str, str]:
    """By name, with those that the class inherits from our own classes."""
    found: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith(("lutgen.", "retrieval.")):
            found |= _own_docstrings(base)
    return found


def meaning(cls: type, name: str) -> str:
    if name not in docstrings(cls):
        raise LookupError(f"{cls.__module__}.{cls.__name__}: say what {name} means, in a docstring under it.")
    return docstrings(cls)[name]
