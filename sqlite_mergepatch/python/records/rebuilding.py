"""Building a record from patched JSON: settle each field's final value, then call the class.

We walk the JSON beside the declared types, and build the innermost records first. msgspec then
converts and checks each changed field, and lets the records in it pass as they are.
"""

from collections.abc import Callable, Sequence, Set
from datetime import datetime, time
from functools import cached_property
from typing import Any, NamedTuple, get_origin

from msgspec import inspect as types

from ...engine.options import Options
from ...engine.pointer import Pointer, parse, spell
from ...errors import Error, TypeMismatch, quoted
from .constructors import construct, copied, keywords
from .declared_types import ANY, RECORDS, annotations, convert, describe, has_shape, narrow
from .elements import AnyOptions, has_another_id, sources_of_elements
from .fields import as_plain, contents, is_own_json, is_record, parts, same, walk
from .originals import Candidates, Original, Sources, unchanged
from .patch_values import PatchValues
from .variants import find_blend


class Edit(NamedTuple):
    """What a call made its JSON from."""

    sides: Sequence[Any] = ()
    """The target, or ours and theirs. The result keeps their values where it has their JSON."""
    losses: Sequence[Sequence[Error]] = ()
    """For each side, the errors to raise unless the fields at their paths are kept whole."""
    patches: Sequence[tuple[Pointer, Any]] = ()
    """Each patch, after the path at which it applies."""
    options: AnyOptions = Options()
    may_nest: bool = False
    base: Any = None


def rebuild(cls: Any, plain: Any, edit: Edit) -> Any:
    builder = Builder(cls, edit)
    sides = [x if is_record(x) else contents(x, typed=False) for x in edit.sides]
    sources = [Candidates([Original(x, as_plain(x), side)]) for side, x in enumerate(sides, 1)]
    if len(sources) > 1:
        base = Candidates([Original(base_json := as_plain(edit.base), base_json)])
        if (place := find_blend(plain, base, sources, edit.options, ())) is not None:
            raise builder.invalid("one side changed its tag, and the other its fields", place)
    record = builder.build(plain, sources)
    for side, losses in enumerate(edit.losses, 1):
        for loss in losses:
            path = parse(loss.path or "")
            if not any((side, path[:end]) in builder.kept for end in range(len(path) + 1)):
                loss.argument = side
                raise loss
    return record


class Builder:
    def __init__(self, cls: Any, edit: Edit) -> None:
        self.cls, self.edit = cls, edit
        self.patches = PatchValues(list(edit.patches), edit.may_nest)
        self.kept: set[tuple[int | None, Pointer]] = set()
        """The side and the path of each old field that went into the result as it was."""

    @cached_property
    def all_records(self) -> Candidates:
        values = walk([self.edit.sides, self.edit.patches], ())
        return Candidates(Original(x, as_plain(x)) for _, x in values if is_record(x))

    @cached_property
    def old_values(self) -> PatchValues:
        return PatchValues([((), side) for side in self.edit.sides], self.edit.may_nest)

    def build(self, plain: Any, sources: Sources) -> Any:
        return self.convert(self.settle(plain, describe(self.cls), sources, ()), self.cls, ())

    def settle(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        """The JSON with its records built, and with old values where it has not changed."""
        declared = narrow(declared, plain)
        if has_another_id(plain, sources) and (whole := self.patches.at(path).matching(plain)):
            sources = [whole]  # A patch has put another record in the old one's place.
        if isinstance(declared, RECORDS) and has_shape(declared, plain):
            return self._record(plain, declared, sources, path)
        given = self.patches.like(plain, path)
        if declared == ANY and given:
            if isinstance(given[0].value, Set):
                raise self._not_restored(given[0].value, path)
            return plain  # `retyped` will tell whether the typed value was meant for this place.
        if given and self._may_be_anothers(plain, given, sources, path):
            given = Candidates()
        kept = unchanged(plain, [*sources, given])
        # Any other value comes back whole from its JSON and its declared type.
        if kept and (declared == ANY or isinstance(kept.value, datetime | time)):
            return self._attempt(path, copied, kept.value)
        if declared != ANY and not has_shape(declared, plain):
            return plain  # It is a scalar, or a mistake that msgspec will describe.
        if isinstance(plain, dict):
            return self._object(plain, declared, sources, path)
        return self._array(plain, declared, sources, path) if isinstance(plain, list) else plain

    def _may_be_anothers(
        self, plain: Any, given: Candidates, sources: Sources, path: Pointer
    ) -> bool:
        """Whether a patch's typed value may be meant for another element with the same JSON."""
        if self.patches.has_string(plain, path):
            return True
        if any(sources) or self._is_in_keyed_record(path):  # Then we know whose place it is.
            return False
        olds = self.old_values.like(plain, path)
        return bool(olds) and not Candidates([*given, *olds]).certain

    def _is_in_keyed_record(self, path: Pointer) -> bool:
        arrays = [path[:at] for at, token in enumerate(path) if token.isdigit()]
        keyed = self.edit.options.keyed
        return bool(arrays and keyed and keyed.at(arrays[-1]))

    def _record(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        cls = get_origin(declared.cls) or declared.cls
        hints, taken = annotations(declared.cls), self._attempt(path, keywords, cls)
        values, untouched = {}, {}
        for step, field in self._given_fields(plain, declared, path).items():
            part, place = plain[step], (*path, str(step))
            olds = [source.under[cls, step] for source in sources]
            old = unchanged(part, olds)
            if old and old.side:
                values[field.name] = self._keep(old, olds, place)
            else:
                # A record that has moved, or has no key, still has fields that no patch touched.
                # Another record's field may show that, but must never lend its value.
                if field.name not in taken or not (any(olds) or self.patches.touches(part, place)):
                    old = old or next(iter(self.all_records.under[cls, step].matching(part)), None)
                olds = [source.under[cls, step] or source.under[None, step] for source in sources]
                try:
                    settled = self.settle(part, field.type, olds, place)
                    values[field.name] = self.convert(settled, hints[field.name], place)
                except TypeMismatch as error:
                    values[field.name] = self.misfit(error, part, field.type, old, place)
            if old:
                untouched[field.name] = old.owner.value
            for given, where in self.patches.retyped(values[field.name], place):
                raise self._not_restored(given, where)
        for field in declared.fields:
            if field.required and field.name not in values and field.name in taken:
                raise self.invalid(f"Object missing required field `{field.encode_name}`", path)
        return self._attempt(path, construct, cls, values, untouched)

    def _keep(self, old: Original, olds: Sources, path: Pointer) -> Any:
        """A copy of a field that has not changed."""
        if any(self.edit.losses):
            twins = [found[0] for source in olds if (found := source.matching(old.plain))]
            # If two sides differ only in what JSON cannot show, one of them would lose its edit. So
            # the field counts as kept whole only if they agree.
            if all(same(twin.value, old.value) for twin in twins):
                self.kept.update((twin.side, twin.path) for twin in twins)
        return self._attempt(path, copied, old.value)

    def misfit(
        self, error: TypeMismatch, plain: Any, declared: Any, old: Original | None, path: Pointer
    ) -> Any:
        """The value for a field whose JSON does not fit its type.

        That is allowed only if the old record had the same value, and no patch touched it.
        """
        if old and is_own_json(old.value) and not self.patches.touches(plain, path):
            return plain
        raise error

    def _given_fields(self, plain: Any, declared: Any, path: Pointer) -> Any:
        """The field for each key or index of the JSON, except for a Struct's tag."""
        steps, tag_step = list(parts(plain)), getattr(declared, "tag_field", None)
        has_tag = tag_step is not None
        known: dict[Any, types.Field] = {field.encode_name: field for field in declared.fields}
        if isinstance(plain, list):
            tag_step, known = 0, dict(enumerate(declared.fields, start=has_tag))
        if has_tag and tag_step in steps:
            if plain[tag_step] != declared.tag:
                raise self.invalid(f"Expected the tag {declared.tag!r}", (*path, str(tag_step)))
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
        if slots:  # Each position has a type of its own, so an element cannot have moved.
            found = [[source.under[None, at] for source in sources] for at in range(len(plain))]
        else:
            found = list(sources_of_elements(plain, sources, self.patches, self.edit.options, path))
        settled = []
        for at, (item, olds) in enumerate(zip(plain, found, strict=True)):
            item_type = slots[at] if at < len(slots) else getattr(declared, "item_type", ANY)
            settled.append(self.settle(item, item_type, olds, (*path, str(at))))
        return settled

    def convert(self, settled: Any, annotation: Any, path: Pointer) -> Any:
        converted = self._attempt(path, convert, settled, annotation)
        # As floats, for example, the keys "1" and "1.0" are one key, and one value would be lost.
        keys = [sum(isinstance(x, dict) for _, x in walk(top, ())) for top in (settled, converted)]
        if keys[1] < keys[0]:
            raise self.invalid("two of its keys stand for the same value", path)
        return converted

    def _attempt(self, path: Pointer, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function that runs the user's classes, which may raise anything."""
        try:
            return function(*arguments)
        except (RecursionError, MemoryError):
            raise
        except Exception as error:
            raise self.invalid(str(error) or type(error).__name__, path) from error

    def _not_restored(self, given: Any, path: Pointer) -> TypeMismatch:
        return self.invalid(f"its declared type would not restore a {type(given).__name__}", path)

    def invalid(self, cause: str, path: Pointer) -> TypeMismatch:
        place = f" (in {quoted(spell(path))})" if path else ""
        message = f"would no longer be a valid {self.cls.__name__}: {cause}{place}"
        return TypeMismatch(message).at(spell(path))


def _refuse_unknown(steps: Any, known: Any, path: Pointer) -> None:
    """msgspec would ignore a member that has no field, and so hide a misspelt one."""
    for step in steps:
        if step not in known:
            pointer = spell((*path, str(step)))
            raise TypeMismatch(f"has no field for {quoted(pointer)}").at(pointer)
