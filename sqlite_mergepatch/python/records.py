"""Dataclasses and `msgspec.Struct`s, to plain values and back, by their declared types."""

from typing import Any

import msgspec

from ..errors import InvalidJSON, TypeMismatch
from .fields import advice_for, contents, in_order, is_other_model, is_plain_json, is_record
from .originals import Candidates, Original
from .rebuilding import Builder


def take_apart(record: object) -> object:
    """A record as JSON. It may hold a datetime or a set only where its types would restore it."""
    name = type(record).__name__
    try:
        plain = _as_plain(record)
        try:
            # This skips __init__, so that a diff also works on a class that we could not call.
            restored = msgspec.convert(plain, type(record), str_keys=True)
        except msgspec.ValidationError:  # Perhaps an init=False field is unset, which we allow.
            restored = Builder(type(record), Candidates()).build(plain, [])
    except (RecursionError, MemoryError):
        raise
    except TypeMismatch as error:
        cause = str(error).replace("would no longer be", "it is not")
        raise InvalidJSON(f"is not JSON: cannot convert {name}: {cause}") from error.__cause__
    except Exception as error:  # It may come from the class's own __post_init__.
        raise InvalidJSON(f"is not JSON: cannot convert {name}: {error}") from error
    # A record's own == may skip fields, or go by identity.
    if contents(restored, typed=True) != contents(record, typed=True):
        raise InvalidJSON(f"is not JSON: {name} holds a value that its types would not restore")
    return plain


def rebuild(plain: object, originals: list[object], from_patches: list[Original]) -> object:
    """A record of the first original's type. `take_apart` has already checked the originals."""
    sources = [Candidates([Original(x, _as_plain(x))]) for x in originals if is_record(x)]
    return Builder(type(originals[0]), Candidates(from_patches)).build(plain, sources)


def plain_patch(patch: Any, found: list[Original]) -> Any:
    """A patch for a record, with each Decimal, datetime and the like written as JSON.

    Each value is added to `found` with its JSON. What cannot be written is left for the caller's
    check, which says where it is.
    """
    plain: Any = patch
    try:
        if is_record(patch):
            return take_apart(patch)
        if is_other_model(type(patch)):
            return patch
        if isinstance(patch, dict):
            keys = msgspec.to_builtins(dict.fromkeys(patch), str_keys=True)
            if len(keys) == len(patch):
                plain = dict(
                    zip(keys, [plain_patch(x, found) for x in patch.values()], strict=True)
                )
        elif isinstance(patch, list | tuple | set | frozenset):
            items = in_order(patch) if isinstance(patch, set | frozenset) else patch
            plain = [plain_patch(item, found) for item in items]
        elif not is_plain_json(patch):
            plain = msgspec.to_builtins(patch)
    except TypeError:
        return patch
    found.append(Original(patch, plain))
    return plain


def _as_plain(record: object) -> Any:
    # Given a record itself, to_builtins can leave out fields that hold their defaults.
    return msgspec.to_builtins(contents(record, typed=False), str_keys=True, enc_hook=_unsupported)


def _unsupported(value: object) -> None:
    raise TypeError(f"it holds a value of type {type(value).__name__}{advice_for(type(value))}")
