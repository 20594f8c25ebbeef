"""Dataclasses and `msgspec.Struct`s to plain values and back, by their declared types."""

from typing import Any

import msgspec

from ..engine.pointer import Pointer, spell
from ..errors import InvalidJSON, TypeMismatch, quoted
from .fields import contents, fields, is_record, tag
from .untouched import restore

# What msgspec raises for a wrong value, an unsupported type and an unresolved annotation.
_CONVERSION_FAILURES = (ValueError, TypeError, NameError, msgspec.MsgspecError)


def take_apart(record: object) -> object:
    """A datetime or a set may be written as JSON only where its field's type will restore it."""
    plain, restored = _there_and_back(record)
    # A record's own == may skip fields, or go by identity.
    if contents(restored, typed=True) != contents(record, typed=True):
        name = type(record).__name__
        raise InvalidJSON(f"is not JSON: {name} holds a value that its types would not restore")
    return plain


def rebuild(plain: object, *originals: object) -> object:
    """A record of the first original's type. A value that an original has comes back as it was.

    The originals were arguments of the call, so `take_apart` has checked them.
    """
    record_type = type(originals[0])
    try:
        record: object = msgspec.convert(plain, record_type, str_keys=True)
    except _CONVERSION_FAILURES as error:
        raise TypeMismatch(f"would no longer be a valid {record_type.__name__}: {error}") from None
    if (path := _dropped_member(plain, record, ())) is not None:
        raise TypeMismatch(f"has no field for {quoted(spell(path))}")
    for original in filter(is_record, reversed(originals)):
        record = restore(record, original, _there_and_back(original)[1])
    return record


def _there_and_back(record: object) -> tuple[object, object]:
    try:
        # On a record itself, to_builtins can leave out fields that hold their defaults.
        plain = msgspec.to_builtins(contents(record, typed=False), str_keys=True)
        return plain, msgspec.convert(plain, type(record), str_keys=True)
    except _CONVERSION_FAILURES as error:
        raise InvalidJSON(f"is not JSON: cannot convert {type(record).__name__}: {error}") from None


def _dropped_member(plain: Any, built: Any, path: Pointer) -> Pointer | None:
    """msgspec ignores a member that has no field, which would hide a misspelt one."""
    if not isinstance(plain, list | dict):
        return None
    known: Any = fields(built) if is_record(built) else built
    if isinstance(plain, list):
        if isinstance(known, set | frozenset):
            return _dropped_in_set(plain, known, path)
        if not isinstance(known, list | tuple) or (tag(built) and plain[:1] != known[:1]):
            return path
        plain, known = ({str(at): x for at, x in enumerate(items)} for items in (plain, known))
    elif not isinstance(known, dict) or any(plain.get(k, v) != v for k, v in tag(built).items()):
        return path
    if known is built and len(known) == len(plain) and known.keys() != plain.keys():
        known = dict(zip(plain, known.values(), strict=True))  # Typed keys: dict[int, ...].
    for key, member in plain.items():
        inner = (*path, key)
        if dropped := _dropped_member(member, known[key], inner) if key in known else inner:
            return dropped
    return None


def _dropped_in_set(plain: list[object], built: Any, path: Pointer) -> Pointer | None:
    """Which element an item became is not known, but some element must have room for all of it."""
    for index, item in enumerate(plain):
        deepest: Pointer = (*path, str(index))
        for element in built:
            if (dropped := _dropped_member(item, element, (*path, str(index)))) is None:
                break
            deepest = max(deepest, dropped, key=len)
        else:
            return deepest
    return None
