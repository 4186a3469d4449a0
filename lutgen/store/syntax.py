"""The digest of what a Python file does, whatever its comments, docstrings and layout.

It is taken from the syntax tree. `ast.dump` prints a tree differently in each version of Python, so the tree is
written out here, without the parts in which the versions differ.
"""

import ast
from typing import Any

from lutgen import digest


def _is_text(node: Any) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and _is_text(node.value)


def _f_string(node: ast.JoinedStr) -> list[Any]:
    """Text and fields in turn. Some versions split the text between two fields, or add an empty one."""
    parts: list[Any] = [""]
    for part in node.values:
        if isinstance(part, ast.Constant):
            parts[-1] += part.value
        else:
            parts += [_plain(part), ""]
    return parts


def _plain(node: Any) -> Any:
    """A tree as lists, dictionaries and strings."""
    if isinstance(node, list):
        return [_plain(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ["Constant", ascii(node.value)]
    if isinstance(node, ast.JoinedStr):
        return ["JoinedStr", _f_string(node)]
    if isinstance(node, ast.AST):
        fields = {name: _plain(value) for name, value in ast.iter_fields(node)}
        # A field that a later Python adds, such as type_params, is empty in code that an earlier one can run.
        return [type(node).__name__, {name: value for name, value in fields.items() if value not in (None, [])}]
    return node


def syntax_digest(source: bytes, name: str = "<source>") -> str:
    return digest.of_data(_plain(ast.parse(source, name)))
