"""Making a record by calling its class, so that the class's own checks run."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import msgspec

from ..errors import TypeMismatch
from .fields import attributes, contents, is_record, refuse_other_models

_UNSET = msgspec.UNSET


def construct(
    cls: Any, values: dict[str, Any], untouched: Mapping[str, Any], is_copy: bool = False
) -> Any:
    """`values` has the final value of each field, by its name in Python.

    `untouched` has, for each field that the patch left alone, the old record that it comes from.
    In a copy nothing has changed, so the class has no reason to compute a new value for any field.
    """
    record = _call(cls, values)
    # The constructor has the last word on a field, unless that would lose a value in silence.
    for name, value in values.items():
        actual = getattr(record, name, _UNSET)
        if actual is value or (actual is not _UNSET and _same(actual, value)):
            continue
        is_passed = name in keywords(cls)
        if name in untouched and actual is not _UNSET:
            if not is_copy and _is_computed(untouched[name], name):
                continue
            if is_passed:
                raise TypeMismatch(
                    f"cannot be rebuilt, because {cls.__name__}() would change the value of its "
                    f"field `{name}`, which the patch does not touch"
                )
            object.__setattr__(record, name, value)
        elif not is_passed and _is_left_unset(record, name):
            object.__setattr__(record, name, value)
    return record


def copied(value: Any) -> Any:
    """A copy that shares nothing mutable. Unlike deepcopy, it builds records with their classes."""
    if is_record(value):
        values = _copied_fields(value)
        return construct(type(value), values, untouched=dict.fromkeys(values, value), is_copy=True)
    if isinstance(value, dict):
        duplicate = copy.copy(value)  # This keeps a subclass, and a defaultdict's factory.
        for key, item in value.items():
            duplicate[key] = copied(item)
        return duplicate
    if isinstance(value, list | tuple | set | frozenset):
        return getattr(value, "_make", type(value))(map(copied, value))  # A named tuple has _make.
    refuse_other_models(type(value))
    return bytearray(value) if isinstance(value, bytearray) else value


@lru_cache(256)
def keywords(cls: Any) -> dict[str, str]:
    """The keyword under which the constructor takes each field. It may not take them all."""
    if issubclass(cls, msgspec.Struct):
        return {name: name for name in cls.__struct_fields__}
    if cls.__init__ is object.__init__:
        return {}
    parameters = inspect.signature(cls.__init__).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {
        field.name: _pydantic_alias(cls, field.name) or field.name
        for field in dataclasses.fields(cls)
        if field.name in parameters or (takes_any and field.init)
    }


def _call(cls: Any, values: dict[str, Any]) -> Any:
    arguments = {keyword: values[name] for name, keyword in keywords(cls).items() if name in values}
    try:
        return cls(**arguments)
    except (RecursionError, MemoryError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise TypeMismatch(f"would no longer be a valid {cls.__name__}: {cause}") from error


def _copied_fields(record: Any) -> dict[str, Any]:
    values = {}
    for name in attributes(record).values():  # A comprehension would cost a frame at each level.
        if hasattr(record, name):
            values[name] = copied(getattr(record, name))
    return values


def _is_computed(old: Any, name: str) -> bool:
    """Whether the class derives a field from the others: given the old ones, it gives it back."""
    try:
        again = _call(type(old), _copied_fields(old))
    except TypeMismatch:  # The old record was not valid, so the new one is the better evidence.
        return True
    return _same(getattr(again, name, _UNSET), getattr(old, name))


def _is_left_unset(record: Any, name: str) -> bool:
    """Whether the constructor gave an `init=False` field nothing, or only its declared default."""
    field, actual = record.__dataclass_fields__[name], getattr(record, name, _UNSET)
    if field.default_factory is dataclasses.MISSING:
        return actual is _UNSET or _same(actual, field.default)
    # A factory such as uuid4 gives a new default each time, so we cannot recognise its value.
    default = field.default_factory()
    return _same(actual, default) or not _same(default, field.default_factory())


def _pydantic_alias(cls: Any, name: str) -> str | None:
    """A pydantic dataclass takes a field under its alias, and ignores it under its own name."""
    alias = getattr(getattr(cls, "__pydantic_fields__", {}).get(name), "validation_alias", None)
    if alias is None or not cls.__pydantic_config__.get("validate_by_alias", True):
        return None
    for choice in getattr(alias, "choices", [alias]):
        if isinstance(choice, str):
            return choice
    raise TypeMismatch(f"cannot be rebuilt, because the alias of its field `{name}` is a path")


def _same(left: Any, right: Any) -> bool:
    return bool(contents(left, typed=True) == contents(right, typed=True))
