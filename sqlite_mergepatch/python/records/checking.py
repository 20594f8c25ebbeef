"""Taking a record apart, and checking that its JSON stands for it."""

from ...engine.pointer import Pointer, spell
from ...errors import InvalidJSON, TypeMismatch, quoted
from .declared_types import annotations, convert, describe
from .fields import as_plain, attributes, is_record, parts, same, walk
from .rebuilding import rebuild

_UNSUPPORTED = TypeError, ValueError, NameError, AttributeError


def take_apart(record: object, will_build: bool) -> object:
    """A record as JSON. It may hold a datetime or a set only where its types would restore it."""
    refusal = f"is not JSON: cannot convert {type(record).__name__}"
    try:
        plain = as_plain(record)
        try:
            # This skips __init__, so that a diff also works on a class that we could not call.
            restored = convert(plain, type(record))
        except Exception:  # This says where it fails, and allows an unset init=False field.
            restored = rebuild(type(record), plain, [], [])
    except TypeMismatch as error:
        cause = str(error).replace("would no longer be", "it is not")
        raise InvalidJSON(f"{refusal}: {cause}") from error.__cause__
    except _UNSUPPORTED as error:
        raise InvalidJSON(f"{refusal}: {error} (in {quoted(spell(_culprit(record)))})") from error
    for path, old, new in _differences(record, restored, ()):
        place = f"the {type(old).__name__} at {quoted(spell(path))}"
        if as_plain(old) == as_plain(new):
            raise InvalidJSON(f"{refusal}: its declared type would not restore {place}")
        if will_build:
            raise InvalidJSON(f"{refusal}: building it again would change {place}")
    return plain


def _differences(old: object, new: object, path: Pointer) -> list[tuple[Pointer, object, object]]:
    """The innermost places where two values differ."""
    if same(old, new):
        return []
    after = parts(new)
    pairs = [(part, after[at], (*path, str(at))) for at, part in parts(old).items() if at in after]
    return [found for pair in pairs for found in _differences(*pair)] or [(path, old, new)]


def _culprit(record: object) -> Pointer:
    """The innermost place with a value that JSON cannot hold, or a type that msgspec refuses."""
    place: Pointer = ()
    try:
        for path, value in walk(record, ()):
            place = path
            as_plain(value)
            for key, name in attributes(value).items() if is_record(value) else ():
                hint, place = annotations(value.__class__)[name], (*path, key)
                describe(hint)
    except _UNSUPPORTED:
        return place
    return ()
