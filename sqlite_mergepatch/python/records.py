"""Dataclasses and `msgspec.Struct`s to plain values and back, by their declared types."""

import dataclasses
from itertools import repeat
from typing import Any

import msgspec

from ..engine.pointer import Pointer, spell
from ..errors import InvalidJSON, TypeMismatch, quoted

# What msgspec raises for a wrong value, an unsupported type and an unresolved annotation.
_CONVERSION_FAILURES = (ValueError, TypeError, NameError, msgspec.MsgspecError)


def is_record(value: object) -> bool:
    return isinstance(value, msgspec.Struct) or dataclasses.is_dataclass(type(value))


def take_apart(record: object) -> object:
    """A datetime or a set may be written as JSON only where its field's type will restore it."""
    name = type(record).__name__
    try:
        # On a record itself, to_builtins can leave out fields that hold their defaults.
        plain = msgspec.to_builtins(_contents(record, typed=False), str_keys=True)
        restored = msgspec.convert(plain, type(record), str_keys=True)
    except _CONVERSION_FAILURES as error:
        raise InvalidJSON(f"is not JSON: cannot convert {name}: {error}") from None
    # A record's own == may skip fields, or go by identity.
    if _contents(restored, typed=True) != _contents(record, typed=True):
        raise InvalidJSON(f"is not JSON: {name} holds a value that its types would not restore")
    return plain


def rebuild(plain: object, record_type: type) -> object:
    try:
        record: object = msgspec.convert(plain, record_type, str_keys=True)
    except _CONVERSION_FAILURES as error:
        raise TypeMismatch(f"would no longer be a valid {record_type.__name__}: {error}") from None
    _refuse_dropped_members(plain, record, ())
    return record


def _fields(record: Any) -> dict[str, object] | list[object]:
    """One level of a record, named and shaped as in JSON."""
    if not isinstance(record, msgspec.Struct):
        found = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    else:
        config = record.__struct_config__
        found = {config.tag_field: config.tag} if config.tag_field else {}
        for field in msgspec.structs.fields(record):
            found[field.encode_name] = getattr(record, field.name)
        if config.array_like:
            return list(found.values())
    return {name: value for name, value in found.items() if value is not msgspec.UNSET}


def _contents(value: object, typed: bool) -> object:
    """The value with each record as its fields and, if `typed`, its class."""
    contents = _fields(value) if is_record(value) else value
    if isinstance(contents, list | tuple):
        contents = list(map(_contents, contents, repeat(typed)))
    elif isinstance(contents, dict):
        children = map(_contents, contents.values(), repeat(typed))
        contents = dict(zip(contents, children, strict=True))
    return (type(value), contents) if typed and is_record(value) else contents


def _refuse_dropped_members(plain: object, built: object, path: Pointer) -> None:
    """msgspec ignores a member that has no field, which would hide a misspelt one."""
    known = _fields(built) if is_record(built) else built
    if isinstance(plain, list) and isinstance(known, list | tuple):
        plain = {str(index): item for index, item in enumerate(plain)}
        known = {str(index): item for index, item in enumerate(known)}
    if not isinstance(plain, dict) or not isinstance(known, dict):
        return
    if known is built and len(known) == len(plain) and known.keys() != plain.keys():
        known = dict(zip(plain, known.values(), strict=True))  # Typed keys: dict[int, ...].
    for key, member in plain.items():
        if key not in known:
            raise TypeMismatch(f"has no field for {quoted(spell((*path, key)))}")
        _refuse_dropped_members(member, known[key], (*path, key))
