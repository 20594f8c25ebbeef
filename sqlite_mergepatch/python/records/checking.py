"""Taking a record apart, and checking that its JSON stands for it."""

import re

from ...engine.pointer import Pointer, spell
from ...errors import InvalidJSON, TypeMismatch, quoted
from .constructors import is_computed
from .declared_types import annotations, convert, describe
from .fields import as_plain, attributes, is_record, parts, same, walk
from .rebuilding import rebuild


def take_apart(record: object, will_build: bool) -> object:
    """A record as JSON. It may hold a datetime or a set only where its types would restore it."""
    refusal = f"is not JSON: cannot convert {type(record).__name__}"
    try:
        plain = as_plain(record)
        try:
            # This skips __init__, so that a diff also works on a class that we could not call.
            differences = _differences(record, convert(plain, type(record)), ())
        except Exception:  # This says where it fails, and allows an unset init=False field.
            differences = _differences(record, rebuild(type(record), plain, [], []), ())
    except TypeMismatch as error:
        cause = str(error).replace("would no longer be", "it is not")
        raise InvalidJSON(f"{refusal}: {cause}") from error.__cause__
    except (RecursionError, MemoryError):
        raise
    except Exception as error:  # An annotation is code, and may raise anything.
        place = quoted(spell(_culprit(record, error)))
        raise InvalidJSON(f"{refusal}: {error} (in {place})") from error
    for path, old, new in differences:
        place = f"the {type(old).__name__} at {quoted(spell(path))}"
        if as_plain(old) == as_plain(new) or (will_build and is_record(old)):
            raise InvalidJSON(f"{refusal}: its declared type would not restore {place}")
        if will_build:
            raise InvalidJSON(f"{refusal}: building it again would change {place}")
    return plain


def _differences(old: object, new: object, path: Pointer) -> list[tuple[Pointer, object, object]]:
    """The innermost places where two values differ."""
    if same(old, new):
        return []
    before, after = parts(old), parts(new)
    # msgspec fills these in before __post_init__ runs, so it makes `total += price` count twice.
    hidden = [x.name for x in getattr(old, "__dataclass_fields__", {}).values() if not x.init]
    steps = [at for at in before if at in after and not (at in hidden and is_computed(old, at))]
    inner = [x for at in steps for x in _differences(before[at], after[at], (*path, str(at)))]
    one_kind = type(old) is type(new) or all(isinstance(x, list | tuple | dict) for x in (old, new))
    is_alike = one_kind and before and before.keys() == after.keys()
    return inner if inner or is_alike else [(path, old, new)]


def _culprit(record: object, error: Exception) -> Pointer:
    """The innermost place with a value that JSON cannot hold, or a type that msgspec refuses."""
    # These spoil a whole class, so only the text of a field's type shows which one has them.
    word = error.name if isinstance(error, NameError) else "InitVar"
    place: Pointer = ()
    try:
        for path, value in walk(record, ()):
            place = path
            as_plain(value)
            for field in getattr(value, "__dataclass_fields__", {}).values():
                if word in re.split(r"\W", str(field.type)):
                    return (*path, field.name)
            for key, name in attributes(value).items() if is_record(value) else ():
                hint, place = annotations(value.__class__)[name], (*path, key)
                describe(hint)
    except Exception:
        return place
    return ()
