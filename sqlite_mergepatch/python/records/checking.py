"""Taking a record apart, and checking that its JSON stands for it."""

import re
from functools import cached_property
from typing import Any, get_origin

from msgspec import inspect as types

from ...engine.pointer import Pointer, spell
from ...errors import InvalidJSON, TypeMismatch, quoted
from .constructors import copied, is_computed
from .declared_types import annotations, convert, describe
from .fields import as_plain, attributes, is_own_json, is_record, parts, same, token, walk
from .originals import Original
from .rebuilding import Builder, Edit


def take_apart(record: object, will_build: bool) -> tuple[object, list[InvalidJSON]]:
    """A record as JSON, and an error for each value that its declared types would not restore.

    Such a value does no harm in a field that is copied whole, so the caller raises those errors.
    """
    trial = _Trial(record)
    try:
        plain = as_plain(record)
        try:
            # This skips __init__, so that a diff also works on a class that we could not call.
            differences = _differences(record, convert(plain, type(record)), ())
        except Exception:
            # Our own builder says where the record fails, and allows an unset init=False field.
            differences = _differences(record, trial.build(plain, []), ())
    except TypeMismatch as error:
        raise _not_valid(record, error) from error.__cause__
    except (RecursionError, MemoryError):
        raise
    except Exception as error:  # An annotation is code, and may raise anything.
        pointer = spell(_culprit(record, error))
        raise _refusal(record, f"{error} (in {quoted(pointer)})", pointer) from error
    losses = [_not_valid(record, error) for error in trial.misfits]
    for path, old, new in differences:
        pointer = spell(path)
        place = f"the {type(old).__name__} at {quoted(pointer)}"
        if same(as_plain(old), as_plain(new)) or (will_build and is_record(old)):
            losses.append(_refusal(record, f"its declared type would not restore {place}", pointer))
        elif will_build:
            raise _refusal(record, f"building it again would change {place}", pointer)
    return plain, losses


def _refusal(record: object, cause: str, pointer: str | None) -> InvalidJSON:
    return InvalidJSON(f"is not JSON: cannot convert {type(record).__name__}: {cause}").at(pointer)


def _not_valid(record: object, error: TypeMismatch) -> InvalidJSON:
    return _refusal(record, str(error).replace("would no longer be", "it is not"), error.path)


class _Trial(Builder):
    """Builds a record from its own JSON. A field that does not fit its type stays as it was."""

    def __init__(self, record: object) -> None:
        super().__init__(type(record), Edit())
        self.record = record
        self.misfits: list[TypeMismatch] = []

    @cached_property
    def _fields(self) -> dict[Pointer, object]:
        records = [(path, x) for path, x in walk(self.record, ()) if is_record(x)]
        return {(*path, str(at)): part for path, x in records for at, part in parts(x).items()}

    def misfit(
        self, error: TypeMismatch, plain: Any, declared: Any, old: Original | None, path: Pointer
    ) -> Any:
        # A container that msgspec cannot build, such as a defaultdict, is a fault of the class.
        is_unknown = isinstance(declared, types.CustomType) and _is_container(declared.cls)
        if path not in self._fields or is_unknown:
            raise error
        value = self._fields[path]
        try:
            duplicate = copied(value)
        except Exception:  # A record in it fails its own checks, and the error tells which.
            raise error from error.__cause__
        if not is_own_json(value):
            self.misfits.append(error)
        return duplicate


def _is_container(hint: Any) -> bool:
    return not {dict, list}.isdisjoint(getattr(get_origin(hint) or hint, "__mro__", ()))


def _differences(old: object, new: object, path: Pointer) -> list[tuple[Pointer, object, object]]:
    """The places where two values differ, innermost first."""
    if same(old, new) or _is_only_converted(old, new):
        return []
    before, after = parts(old), parts(new)
    # msgspec fills in init=False fields before __post_init__ runs, so `total += price` there would
    # count twice. We therefore skip those that the class computes.
    hidden = [x.name for x in getattr(old, "__dataclass_fields__", {}).values() if not x.init]
    steps = [at for at in before if at in after and not (at in hidden and is_computed(old, at))]
    inner = [x for at in steps for x in _differences(before[at], after[at], (*path, token(at)))]
    one_kind = type(old) is type(new) or all(isinstance(x, list | tuple | dict) for x in (old, new))
    is_alike = one_kind and before and before.keys() == after.keys()
    return inner if is_alike else [*inner, (path, old, new)]


def _is_only_converted(old: object, new: object) -> bool:
    """Whether a plain JSON value has only become its declared type, as a string becomes a date.

    None never counts as converted.
    """
    if old is None or not is_own_json(old) or is_own_json(new):
        return False
    # Where a list or a dict has other JSON now, a constructor may have changed it.
    return type(old) is not type(new) or same(old, as_plain(new))


def _culprit(record: object, error: Exception) -> Pointer:
    """The innermost place with a value that JSON cannot hold, or a type that msgspec refuses."""
    # An undefined name or an InitVar makes the whole class fail, so we look for that word in the
    # text of each field's type.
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
