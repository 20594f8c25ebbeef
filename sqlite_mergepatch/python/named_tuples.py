"""Refusing an object patch on a named tuple. In JSON that is an array, so it would be replaced."""

from typing import Any

from ..engine.equality import canonical
from ..engine.keyed.records import Key
from ..engine.options import Options
from ..engine.places import Place
from ..engine.pointer import spell
from ..engine.reader import read
from ..errors import TypeMismatch, quoted
from .encoding import value_to_json
from .records import fields, is_record


def refuse_dropped_fields(
    target: Any, patch: Any, result: Any, options: Options, place: Place = ()
) -> None:
    target, patch, result = map(_opened, (target, patch, result))
    if isinstance(patch, dict) and isinstance(result, dict):
        if isinstance(target, tuple) and hasattr(target, "_fields"):
            raise TypeMismatch(
                f"would drop every field of the {type(target).__name__} at {quoted(spell(place))}, "
                "because a named tuple is an array in JSON; patch its _asdict(), or use a dataclass"
            ).at(spell(place))
        for name, value in patch.items() if isinstance(target, dict) else ():
            if name in target and name in result and not _is_scalar(value):
                inner = (*place, str(name))
                refuse_dropped_fields(target[name], value, result[name], options, inner)
    elif all(isinstance(x, list | tuple) for x in (target, patch, result)):
        keyed = options.keyed.at(place) if options.keyed else None
        if key := keyed.key if keyed else options.rules.at(place).key:
            _refuse_in_records(target, patch, result, options, place, key)


def _refuse_in_records(
    target: Any, patch: Any, result: Any, options: Options, place: Place, key: Key
) -> None:
    # Most patches set only scalars, and then we need not look for the records that they edit.
    nested = [x for x in map(_members, patch) if not all(map(_is_scalar, x.values()))]
    old, new = (_indexes(side, key) if nested else {} for side in (target, result))
    for identity, at in _indexes(nested, key).items():
        if identity in old and identity in new:
            before, after = target[old[identity]], result[new[identity]]
            refuse_dropped_fields(before, nested[at], after, options, (*place, old[identity]))


def _indexes(records: Any, key: Key) -> dict[str, int]:
    keys = ([_members(record).get(name) for name in key] for record in records)
    return {canonical(read(value_to_json(x, for_record=True))): at for at, x in enumerate(keys)}


def _opened(value: Any) -> Any:
    return fields(value) if is_record(value) else value


def _members(value: Any) -> dict[Any, Any]:
    opened = _opened(value)
    return opened if isinstance(opened, dict) else {}


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float)
