"""What a dataclass or a `msgspec.Struct` holds, named and shaped as in JSON."""

import dataclasses
from datetime import datetime
from functools import partial
from itertools import repeat
from typing import Any

import msgspec

from ..errors import TypeMismatch

_OTHER_MODELS = (
    'for a pydantic model, pass model_dump(mode="json") and give the result to model_validate, '
    "and for an attrs class use msgspec.to_builtins and msgspec.convert in the same way"
)


def is_record(value: object) -> bool:
    return isinstance(value, msgspec.Struct) or dataclasses.is_dataclass(type(value))


def is_other_model(cls: type) -> bool:
    """Whether it is a pydantic model or an attrs class, which we cannot rebuild."""
    is_model = hasattr(cls, "model_validate") or hasattr(cls, "__attrs_attrs__")
    return is_model and not dataclasses.is_dataclass(cls)


def advice_for(cls: type) -> str:
    """What to add to an error about a value of this type. It is empty if we have no advice."""
    return f"; {_OTHER_MODELS}" if is_other_model(cls) else ""


def refuse_other_models(cls: type) -> None:
    if is_other_model(cls):
        raise TypeMismatch(f"holds a {cls.__name__}, which cannot be rebuilt; {_OTHER_MODELS}")


def is_plain_json(value: object) -> bool:
    """Whether JSON has this type of value. What a container holds is not checked."""
    if isinstance(value, dict):
        return all(isinstance(key, str) for key in value)
    return value is None or isinstance(value, str | int | float | list | tuple)


def attributes(record: Any) -> dict[str, str]:
    """Each field's name in Python, by its name in JSON."""
    if isinstance(record, msgspec.Struct):
        return dict(zip(record.__struct_encode_fields__, record.__struct_fields__, strict=True))
    return {field.name: field.name for field in dataclasses.fields(record)}


def tag(record: object) -> dict[str, object]:
    config = record.__struct_config__ if isinstance(record, msgspec.Struct) else None
    return {config.tag_field: config.tag} if config and config.tag_field else {}


def fields(record: object) -> dict[str, object] | list[object]:
    """One level of a record. A field that is unset is left out."""
    found = tag(record)
    for key, name in attributes(record).items():
        found[key] = getattr(record, name, msgspec.UNSET)
    if isinstance(record, msgspec.Struct) and record.__struct_config__.array_like:
        return list(found.values())
    return {name: value for name, value in found.items() if value is not msgspec.UNSET}


def contents(value: object, typed: bool) -> object:
    """The value with each record replaced by its fields, and each set by a sorted list.

    With `typed`, the result is meant for comparing, and also says which record or set it was.
    """
    if typed and isinstance(value, datetime):
        # In the hour that a clock repeats, a datetime is unequal to any in another zone.
        return datetime, value.isoformat()
    is_set, has_fields = isinstance(value, set | frozenset), is_record(value)
    parts = fields(value) if has_fields else in_order(value) if is_set else value
    if isinstance(parts, list | tuple):
        parts = list(map(contents, parts, repeat(typed)))
    elif isinstance(parts, dict):
        parts = dict(zip(parts, map(contents, parts.values(), repeat(typed)), strict=True))
    if typed and (is_set or has_fields):
        return set if is_set else type(value), parts
    return parts


def in_order(items: Any) -> list[object]:
    """Sort a set. Its own order changes from one process to the next."""
    plain = partial(msgspec.to_builtins, str_keys=True)
    return sorted(items, key=lambda item: _rank(plain(contents(item, typed=False))))


def _rank(plain: object) -> tuple[int, object]:
    if isinstance(plain, dict):
        plain = sorted(plain.items())
    if isinstance(plain, list | tuple):
        return 2, list(map(_rank, plain))
    if plain is None:
        return -1, 0
    return (1, plain) if isinstance(plain, str) else (0, plain)
