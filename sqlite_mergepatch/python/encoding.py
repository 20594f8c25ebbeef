"""Python values to JSON text, refusing whatever would not come back the same."""

import json
import re
from contextlib import suppress
from math import isfinite
from typing import Any

from ..engine.pointer import Pointer, spell
from ..errors import InvalidJSON, LimitExceeded, quoted
from .non_finite import as_numbers
from .records import advice_for, as_plain, is_record, take_apart

# JSON would read these two code points back as one.
_SURROGATE_PAIR = re.compile("[\ud800-\udbff][\udc00-\udfff]")

_dumps = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def value_to_json(value: object, for_record: bool = False) -> str:
    """What goes into a record may also hold a Decimal, a set and the like."""
    if is_plain(value):
        return _written(value)
    return as_numbers(_written(_plain(value, (), (), for_record)))


def record_to_json(record: object) -> tuple[str, list[InvalidJSON]]:
    """For a record that will be edited. Its losses count only if their fields change."""
    plain, losses = take_apart(record, will_build=True)
    return as_numbers(_written(_plain(plain, (), (), for_record=True, in_record=True))), losses


def _written(plain: object) -> str:
    try:
        return _dumps(plain)
    except ValueError:
        raise LimitExceeded("has an integer with more digits than Python will write") from None


def is_plain(value: object) -> bool:
    """Whether it holds nothing but JSON's own types."""
    try:
        return _is_ready([value])
    except RecursionError:  # It may be a cycle, which `_plain` will name.
        return False


def _is_ready(items: Any) -> bool:
    """Whether these can go to json.dumps as they are. Most can, and so skip the slow `_plain`."""
    for item in items:
        kind = type(item)
        if kind is str:
            if not item.isascii() and _SURROGATE_PAIR.search(item):
                return False
        elif kind is dict:
            for key in item:
                if type(key) is not str or (not key.isascii() and _SURROGATE_PAIR.search(key)):
                    return False
            if not _is_ready(item.values()):
                return False
        elif kind is list:
            if not _is_ready(item):
                return False
        elif not (isfinite(item) if kind is float else kind is int or kind is bool or item is None):
            return False
    return True


def _plain(
    value: object,
    path: Pointer,
    ancestors: tuple[int, ...],
    for_record: bool,
    in_record: bool = False,
) -> object:
    """The value in dicts, lists and scalars. json.dumps alone would turn the key 1 into "1"."""
    if isinstance(value, str) and _SURROGATE_PAIR.search(value):
        raise _not_json("a string with an undecoded surrogate pair", path)
    if isinstance(value, float) and not isfinite(value) and not in_record:
        raise _not_json(f"the float {value}", path)
    if value is None or isinstance(value, str | int | float):
        return value
    if not isinstance(value, dict | list | tuple):
        if is_record(value):
            plain = _whole_record(value, path, for_record)
            return _plain(plain, path, ancestors, for_record, in_record=True)
        with suppress(TypeError):
            if for_record:
                return _plain(as_plain(value), path, ancestors, for_record)
        raise _not_json(f"a value of type {type(value).__name__}", path, advice_for(type(value)))
    if id(value) in ancestors:
        raise _not_json("a cycle", path)
    children, ancestors = {}, (*ancestors, id(value))
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(value, dict):
            name = key
            with suppress(TypeError):
                [key] = as_plain({key: None}) if for_record else [key]
            if not isinstance(key, str) or key in children:
                raise _not_json(f"a key of type {type(name).__name__}", path)
            _plain(key, path, ancestors, for_record)
        children[key] = _plain(child, (*path, str(key)), ancestors, for_record, in_record)
    return children if isinstance(value, dict) else list(children.values())


def _whole_record(record: object, path: Pointer, will_build: bool) -> object:
    """The JSON of a record whose every value must come back from it."""
    try:
        plain, losses = take_apart(record, will_build)
        if losses:
            raise losses[0]
    except InvalidJSON as error:
        error.at(spell(path) + (error.path or ""))
        raise
    return plain


def _not_json(what: str, path: Pointer, advice: str = "") -> InvalidJSON:
    pointer = spell(path)
    return InvalidJSON(f"is not JSON: it has {what} at {quoted(pointer)}{advice}").at(pointer)
