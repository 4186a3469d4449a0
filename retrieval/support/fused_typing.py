"""For `fused_compiler`: remembering the types of operators' results.

Numba would try every known meaning of `+` at each `+`: several times to find the types, and again to write the code.
"""

import operator
from functools import cache
from typing import Any

import numpy as np
from numba import types

_signatures: dict[Any, Any] = {}


def _is_operator(meaning: Any) -> bool:
    return getattr(meaning, "__module__", None) == operator.add.__module__


class _Wrapped:
    """Numba's typing context, but for the methods that a subclass replaces."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class ForTyping(_Wrapped):
    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        meaning = getattr(function, "typing_key", function)
        if keywords or not (_is_operator(meaning) or isinstance(meaning, np.ufunc)):
            return self._context.resolve_function_type(function, arguments, keywords)
        key = (function, *arguments)
        if key not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return _signatures[key]


class _Operator(types.Function):
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        key = (self, *arguments)
        if key not in _signatures:
            _signatures[key] = super().get_call_type(context, arguments, keywords)
        return _signatures[key]


@cache
def _remembering(function: Any) -> Any:
    twin: Any = _Operator(function.templates)
    twin._impl_keys = function._impl_keys  # the meanings that typing has chosen
    return twin


class ForLowering(_Wrapped):
    def resolve_value_type(self, value: Any) -> Any:
        kind = self._context.resolve_value_type(value)
        return _remembering(kind) if _is_operator(value) else kind
