"""What a dataclass or a `msgspec.Struct` holds, named and shaped as in JSON."""

import dataclasses
import json
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import repeat
from pathlib import PurePath
from typing import Any

import msgspec

from ...engine.pointer import Pointer

_OTHER_MODELS = (
    '; for a pydantic model, pass model_dump(mode="json") and give the result to model_validate, '
    "and for an attrs class use msgspec.to_builtins and msgspec.convert, which alone would ignore "
    "a misspelt field"
)


def is_record(value: object) -> bool:
    return isinstance(value, msgspec.Struct) or dataclasses.is_dataclass(type(value))


def advice_for(cls: type) -> str:
    """What to add to an error about a pydantic model or an attrs class, which we cannot rebuild."""
    is_model = hasattr(cls, "model_validate") or hasattr(cls, "__attrs_attrs__")
    return _OTHER_MODELS if is_model and not dataclasses.is_dataclass(cls) else ""


def attributes(record: Any) -> dict[str, str]:
    """Each field's name in Python, by its name in JSON."""
    if isinstance(record, msgspec.Struct):
        return dict(zip(record.__struct_encode_fields__, record.__struct_fields__, strict=True))
    return {field.name: field.name for field in dataclasses.fields(record)}


def fields(record: object) -> dict[str, object] | list[object]:
    """One level of a record. A field that is unset is left out."""
    config = record.__struct_config__ if isinstance(record, msgspec.Struct) else None
    found: dict[str, object] = {config.tag_field: config.tag} if config and config.tag_field else {}
    found |= {key: getattr(record, name, msgspec.UNSET) for key, name in attributes(record).items()}
    if config and config.array_like:
        return list(found.values())
    return {name: value for name, value in found.items() if value is not msgspec.UNSET}


def parts(value: object) -> dict[Any, Any]:
    """What a record or a container holds, by key or index."""
    if isinstance(value, set | frozenset):  # Its own order changes from one process to the next.
        value = sorted(value, key=lambda item: _rank(as_plain(item)))
    elif is_record(value):
        value = fields(value)
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    return value if isinstance(value, dict) else {}


def walk(value: object, path: Pointer) -> Iterator[tuple[Pointer, Any]]:
    """Each value after those inside it. In place of a dict, each key comes as `{key: None}`."""
    for step, part in parts(value).items():
        if isinstance(value, dict):
            yield path, {step: None}
        yield from walk(part, (*path, token(step)))
    if not isinstance(value, dict):
        yield path, value


def token(step: object) -> str:
    """A key or an index as a pointer has it."""
    return str(step if type(step) in (str, int) else as_plain(step))


def contents(value: object, typed: bool) -> object:
    """The value in dicts, lists and scalars. With `typed`, it says which record or set it was."""
    if typed and isinstance(value, datetime):
        # In the hour that a clock repeats, a datetime is unequal to any in another zone.
        return datetime, value.isoformat()
    if typed and isinstance(value, float | Decimal) and Decimal(value).is_nan():
        return type(value), "nan"  # It is unequal even to itself.
    is_set, has_fields = isinstance(value, set | frozenset), is_record(value)
    inside = fields(value) if has_fields else list(parts(value).values()) if is_set else value
    if isinstance(inside, list | tuple):
        inside = list(map(contents, inside, repeat(typed)))
    elif isinstance(inside, dict):
        inside = dict(zip(inside, map(contents, inside.values(), repeat(typed)), strict=True))
    elif hasattr(value, "__attrs_attrs__"):  # msgspec would write it, but we could not build it.
        _write_other(value)
    if typed and (is_set or has_fields):
        return set if is_set else type(value), inside
    return inside


def same(left: object, right: object) -> bool:
    """A record's own == may skip fields, or go by identity."""
    return contents(left, typed=True) == contents(right, typed=True)


def is_own_json(value: object) -> bool:
    """Whether its JSON says all that there is to say about it, with no help from a type."""
    return same(value, as_plain(value))


def as_plain(value: object) -> Any:
    # Given a record itself, to_builtins can leave out fields that hold their defaults.
    return msgspec.to_builtins(contents(value, typed=False), str_keys=True, enc_hook=_write_other)


def _write_other(value: object) -> object:
    if isinstance(value, PurePath | str | int | float):  # msgspec writes no subclass of a scalar.
        return json.loads(json.dumps(value, default=str))
    raise TypeError(f"it holds a value of type {type(value).__name__}{advice_for(type(value))}")


def _rank(plain: object) -> tuple[int, object]:
    if isinstance(plain, dict):
        plain = sorted(plain.items())
    if isinstance(plain, list | tuple):
        return 2, list(map(_rank, plain))
    return (-1, 0) if plain is None else (isinstance(plain, str), plain)
