"""Turning a Python value, which may hold expressions, into one expression for Django."""

import json
from typing import Any

from django.db.models import Func, JSONField, Value


class Merge(Func):
    """The base of our two expressions, by which the rest of this package knows a nested one."""


class Constant(Value):
    """A Python value. It is encoded only when the query is compiled, and the encoder is known."""


class Container(Func):
    """A dict or list that holds expressions. `JSONWriter` replaces it before it is compiled."""

    output_field = JSONField()

    def get_group_by_cols(self) -> list[Any]:
        return [x for source in self.get_source_expressions() for x in source.get_group_by_cols()]


class Member(Container):
    """One member of a dict: its key as a `Value`, and an expression for its value."""


class Object(Container):
    """A dict. Each source is a `Member`, or a `Constant` dict of members that need no SQL."""


class Array(Container):
    """A list. Each source is an element."""


def as_expression(value: Any) -> Any:
    if hasattr(value, "resolve_expression"):
        return value
    if not _holds_expression(value):
        return Constant(value, JSONField())
    if not isinstance(value, dict):
        return Array(*map(as_expression, value))
    parts: list[Any] = []
    for key, item in value.items():
        if _holds_expression(item):
            [name] = json.loads(json.dumps({key: None}))  # json.dumps writes the key 1 as "1".
            parts.append(Member(Value(name), as_expression(item)))
        elif parts and isinstance(parts[-1], Constant):
            parts[-1].value[key] = item
        else:
            parts.append(Constant({key: item}, JSONField()))
    return Object(*parts)


def _holds_expression(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return any(map(_holds_expression, value.values() if isinstance(value, dict) else value))
    return hasattr(value, "resolve_expression")
