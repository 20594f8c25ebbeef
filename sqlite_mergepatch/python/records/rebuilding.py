"""Building a record from patched JSON: settle each field's final value, then call the class.

We walk the JSON beside the declared types, and build the innermost records first. msgspec then
converts and checks each changed field, and lets the records in it pass as they are.
"""

from collections.abc import Callable, Set
from datetime import datetime, time
from functools import cache
from typing import Any, TypeAlias, get_origin

from msgspec import inspect as types

from ...engine.pointer import Pointer, spell
from ...errors import TypeMismatch, quoted
from .constructors import construct, copied, keywords
from .declared_types import ANY, RECORDS, annotations, convert, describe, has_shape, narrow
from .fields import as_plain, contents, is_record, parts, walk
from .originals import Candidates, Original, PatchValues

Sources: TypeAlias = list[Candidates]  # From the target or each side. An earlier one is preferred.


def rebuild(cls: Any, plain: Any, originals: Any, patches: Any, may_nest: bool = False) -> Any:
    """Each patch comes with the path at which it applies."""
    sides = [x if is_record(x) else contents(x, typed=False) for x in originals]
    sources = [Candidates([Original(x, as_plain(x))]) for x in sides]
    builder = _Builder(cls.__name__, PatchValues(patches, may_nest), [originals, patches])
    return builder.convert(builder.settle(plain, describe(cls), sources, ()), cls, ())


class _Builder:
    def __init__(self, name: str, patches: PatchValues, arguments: Any) -> None:
        self.name, self.patches = name, patches
        records = (Original(x, as_plain(x)) for _, x in walk(arguments, ()) if is_record(x))
        self.all_records = cache(lambda: Candidates(records))

    def settle(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        """The JSON with its records built, and with old values where it has not changed."""
        declared = narrow(declared, plain)
        if isinstance(declared, RECORDS) and has_shape(declared, plain):
            return self._record(plain, declared, sources, path)
        given = self.patches.like(plain, path)
        if declared == ANY and given:
            if isinstance(given[0].value, Set):
                raise self._not_restored(given[0].value, path)
            return plain  # `retyped` will tell whether the typed value was meant for this place.
        kept = _unchanged(plain, [*sources, given])
        # Any other value comes back whole from its JSON and its declared type.
        if kept and (declared == ANY or isinstance(kept.value, datetime | time)):
            return self._attempt(path, copied, kept.value)
        if declared != ANY and not has_shape(declared, plain):
            return plain  # It is a scalar, or a mistake that msgspec will describe.
        if isinstance(plain, dict):
            return self._object(plain, declared, sources, path)
        return self._array(plain, declared, sources, path) if isinstance(plain, list) else plain

    def _record(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        cls = get_origin(declared.cls) or declared.cls
        hints, taken = annotations(declared.cls), self._attempt(path, keywords, cls)
        values, untouched = {}, {}
        for step, field in self._given_fields(plain, declared, sources, path).items():
            place, olds = (*path, str(step)), [source.under[cls, step] for source in sources]
            # A record that has moved brings along what its class computed.
            moved = [] if field.name in taken else [self.all_records().under[cls, step]]
            if kept := _unchanged(plain[step], olds + moved):
                values[field.name] = self._attempt(place, copied, kept.value)
                untouched[field.name] = kept.owner.value
            else:
                olds = [source.under[cls, step] or source.under[None, step] for source in sources]
                settled = self.settle(plain[step], field.type, olds, place)
                values[field.name] = self.convert(settled, hints[field.name], place)
            for given, where in self.patches.retyped(values[field.name], place):
                raise self._not_restored(given, where)
        for field in declared.fields:
            if field.required and field.name not in values and field.name in taken:
                raise self._invalid(f"Object missing required field `{field.encode_name}`", path)
        return self._attempt(path, construct, cls, values, untouched)

    def _given_fields(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        """The field for each key or index of the JSON, except for a Struct's tag."""
        steps, tag_step = list(parts(plain)), getattr(declared, "tag_field", None)
        has_tag = tag_step is not None
        known: dict[Any, types.Field] = {field.encode_name: field for field in declared.fields}
        if isinstance(plain, list):
            tag_step, known = 0, dict(enumerate(declared.fields, start=has_tag))
        if has_tag and tag_step in steps:
            if plain[tag_step] != declared.tag:
                raise self._invalid(f"Expected the tag {declared.tag!r}", (*path, str(tag_step)))
            tags = [parts(x.plain).get(tag_step) for source in sources for x in source]
            is_mixed = len(sources) > 1 and any(tag not in (declared.tag, None) for tag in tags)
            if is_mixed and not any(source.matching(plain) for source in sources):
                raise self._invalid("one side changed its tag, and the other its fields", path)
            steps.remove(tag_step)
        _refuse_unknown(steps, known, path)
        return {step: known[step] for step in steps}

    def _object(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        value_types = dict.fromkeys(plain, getattr(declared, "value_type", ANY))
        if isinstance(declared, types.TypedDictType):
            value_types = {field.name: field.type for field in declared.fields}
            _refuse_unknown(plain, value_types, path)
        settled, key_type = {}, getattr(declared, "key_type", ANY)
        for key, item in plain.items():
            olds = [source.under[None, key] for source in sources]
            keys = [Candidates(Original(x.key, key) for x in old) for old in olds]
            new_key = self.settle(key, key_type, keys, path)
            settled[new_key] = self.settle(item, value_types[key], olds, (*path, key))
        return settled

    def _array(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        slots = getattr(declared, "item_types", [x.type for x in getattr(declared, "fields", ())])
        settled, replaced = [], [source.replaced_by(plain) for source in sources]
        for at, item in enumerate(plain):
            place, olds = (*path, str(at)), [source.elements.matching(item) for source in sources]
            given = self.patches.with_times.matching(item) or self.patches.like(item, place)
            twins = Candidates(filter(None, [_unchanged(item, olds), *given[:2]]))
            if slots:  # Each position has a type of its own, so an element cannot have moved.
                olds = [source.under[None, at] for source in sources]
            elif not any(olds) or (given and not _unchanged(item, olds) and plain.count(item) == 1):
                olds = [given] if given else [by_index[at] for by_index in replaced]
            elif len(twins) > 1 and not twins.certain and plain.count(item) > 1:
                olds = [twins]  # We cannot tell the old element from the new, so both are in doubt.
            item_type = slots[at] if at < len(slots) else getattr(declared, "item_type", ANY)
            settled.append(self.settle(item, item_type, olds, place))
        return settled

    def convert(self, settled: Any, annotation: Any, path: Pointer) -> Any:
        converted = self._attempt(path, convert, settled, annotation)
        # As floats, for example, the keys "1" and "1.0" are one key, and one value would be lost.
        keys = [sum(isinstance(x, dict) for _, x in walk(top, ())) for top in (settled, converted)]
        if keys[1] < keys[0]:
            raise self._invalid("two of its keys stand for the same value", path)
        return converted

    def _attempt(self, path: Pointer, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function that runs the user's classes, which may raise anything."""
        try:
            return function(*arguments)
        except (RecursionError, MemoryError):
            raise
        except Exception as error:
            raise self._invalid(str(error) or type(error).__name__, path) from error

    def _not_restored(self, given: Any, path: Pointer) -> TypeMismatch:
        return self._invalid(f"its declared type would not restore a {type(given).__name__}", path)

    def _invalid(self, cause: str, path: Pointer) -> TypeMismatch:
        place = f" (in {quoted(spell(path))})" if path else ""
        return TypeMismatch(f"would no longer be a valid {self.name}: {cause}{place}")


def _unchanged(plain: Any, sources: Sources) -> Original | None:
    """The old value that has this JSON. None if there is none, or if it is in doubt."""
    return next((found.certain for source in sources if (found := source.matching(plain))), None)


def _refuse_unknown(steps: Any, known: Any, path: Pointer) -> None:
    """msgspec would ignore a member that has no field, and so hide a misspelt one."""
    for step in steps:
        if step not in known:
            raise TypeMismatch(f"has no field for {quoted(spell((*path, str(step))))}")
