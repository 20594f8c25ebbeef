"""Python values to JSON text, refusing whatever would not come back the same."""

import json
import math
import re

from ..engine.pointer import spell
from ..errors import InvalidJSON, LimitExceeded, quoted
from .fields import is_record
from .records import take_apart

# JSON would read these two code points back as one.
_SURROGATE_PAIR = re.compile("[\ud800-\udbff][\udc00-\udfff]")


def to_text(value: object) -> str:
    plain = _plain(value, [], set())
    try:
        return json.dumps(plain, separators=(",", ":"), check_circular=False)
    except ValueError:
        raise LimitExceeded("has an integer with more digits than Python will write") from None


def _plain(value: object, path: list[str], ancestors: set[int]) -> object:
    """The value in dicts, lists and scalars. json.dumps alone would turn the key 1 into "1"."""
    if isinstance(value, str) and _SURROGATE_PAIR.search(value):
        raise _not_json("a string with an undecoded surrogate pair", path)
    if isinstance(value, float) and not math.isfinite(value):
        raise _not_json(f"the float {value}", path)
    if value is None or isinstance(value, str | int | float):
        return value
    if not isinstance(value, dict | list | tuple):
        if is_record(value):
            return _plain(take_apart(value), path, ancestors)
        raise _not_json(f"a value of type {type(value).__name__}", path)
    if id(value) in ancestors:
        raise _not_json("a cycle", path)
    ancestors.add(id(value))
    children = {}
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(value, dict):
            if not isinstance(key, str):
                raise _not_json(f"a key of type {type(key).__name__}", path)
            _plain(key, path, ancestors)
        path.append(str(key))
        children[key] = _plain(child, path, ancestors)
        path.pop()
    ancestors.remove(id(value))
    return children if isinstance(value, dict) else list(children.values())


def _not_json(what: str, path: list[str]) -> InvalidJSON:
    return InvalidJSON(f"is not JSON: it has {what} at {quoted(spell(path))}")
