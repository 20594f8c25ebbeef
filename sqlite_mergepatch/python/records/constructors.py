"""Making a record by calling its class, so that the class's own checks run."""

import copy
import dataclasses
import inspect
import sys
from functools import lru_cache
from typing import Any

from msgspec import UNSET, Struct

from .fields import advice_for, attributes, is_record, parts, same

# Python 3.14 evaluates a signature's annotations, and they may name what only type checkers import.
_UNEVALUATED: Any = {"annotation_format": 3} if sys.version_info >= (3, 14) else {}  # FORWARDREF


def construct(cls: Any, values: dict[str, Any], untouched: Any, is_copy: bool = False) -> Any:
    """`values` has the final value of each field, by its name in Python.

    `untouched` has, for each field that the patch left alone, the old record that it comes from.
    In a copy nothing has changed, so the class has no reason to compute a new value for any field.
    """
    record = _call(cls, values)
    # The constructor has the last word on a field, unless that would lose a value in silence.
    for name, value in values.items():
        actual = getattr(record, name, UNSET)
        if actual is value or (actual is not UNSET and same(actual, value)):
            continue
        if name in untouched and actual is not UNSET:
            if not is_copy and is_computed(untouched[name], name):
                continue
            if name in keywords(cls):
                raise TypeError(f"{cls.__name__}() would change the value of its field `{name}`")
            object.__setattr__(record, name, value)
        elif name not in keywords(cls) and _is_left_unset(record, name, value):
            object.__setattr__(record, name, value)
    return record


def copied(value: Any) -> Any:
    """A copy that shares nothing mutable. Unlike deepcopy, it builds records with their classes."""
    if is_record(value):
        values = _copied_fields(value)
        return construct(type(value), values, untouched=dict.fromkeys(values, value), is_copy=True)
    if isinstance(value, dict | list):
        duplicate: Any = copy.copy(value)  # It keeps a subclass, and a defaultdict's factory.
        for step, item in parts(value).items():
            duplicate[step] = copied(item)
        return duplicate
    if isinstance(value, tuple | set | frozenset):
        make = getattr(value, "_make", type(value))  # A named tuple has _make.
        duplicate = make(list(map(copied, value)))
        if make not in (tuple, set, frozenset) and not same(duplicate, value):
            raise TypeError(f"{type(value).__name__}() cannot make a copy from the elements")
        return duplicate
    return bytearray(value) if isinstance(value, bytearray) else value


@lru_cache(256)
def keywords(cls: Any) -> dict[str, str]:
    """The keyword under which the constructor takes each field. It may not take them all."""
    if advice := advice_for(cls):
        raise TypeError(f"a {cls.__name__} cannot be built{advice}")
    if issubclass(cls, Struct) or cls.__init__ is object.__init__:
        return {name: name for name in getattr(cls, "__struct_fields__", ())}
    parameters = inspect.signature(cls.__init__, **_UNEVALUATED).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    taken = [x for x in dataclasses.fields(cls) if x.name in parameters or (takes_any and x.init)]
    return {field.name: _pydantic_alias(cls, field.name) or field.name for field in taken}


def _call(cls: Any, values: dict[str, Any]) -> Any:
    return cls(**{word: values[name] for name, word in keywords(cls).items() if name in values})


def _copied_fields(record: Any) -> dict[str, Any]:
    values = {}
    for name in attributes(record).values():  # A comprehension would cost a frame at each level.
        if hasattr(record, name):
            values[name] = copied(getattr(record, name))
    return values


def is_computed(old: Any, name: str) -> bool:
    """Whether the class computes a field: built from the old fields, it gives the old value."""
    values = _copied_fields(old)
    try:
        again = _call(type(old), values)
    except Exception:  # The old record was not valid, so the new one is the better evidence.
        return True
    return same(getattr(again, name, UNSET), getattr(old, name))


def _is_left_unset(record: Any, name: str, value: Any) -> bool:
    """Whether the constructor gave an `init=False` field nothing, or only its declared default."""
    field, actual = record.__dataclass_fields__[name], getattr(record, name, UNSET)
    if hasattr(record, "__post_init__"):  # It may have computed the default. Does `value` survive?
        trial = _call(type(record), _copied_fields(record))
        object.__setattr__(trial, name, copied(value))
        trial.__post_init__()
        if not same(getattr(trial, name), value):
            return False
    make = field.default_factory if callable(field.default_factory) else lambda: field.default
    # A factory such as uuid4 gives a new default each time, so we cannot recognise its value.
    return actual is UNSET or same(actual, make()) or not same(make(), make())


def _pydantic_alias(cls: Any, name: str) -> str | None:
    """A pydantic dataclass takes a field under its alias, and ignores it under its own name."""
    alias = getattr(getattr(cls, "__pydantic_fields__", {}).get(name), "validation_alias", None)
    if alias is None or not cls.__pydantic_config__.get("validate_by_alias", True):
        return None
    if words := [x for x in getattr(alias, "choices", [alias]) if isinstance(x, str)]:
        return words[0]
    raise TypeError(f"the alias of its field `{name}` is a path")
