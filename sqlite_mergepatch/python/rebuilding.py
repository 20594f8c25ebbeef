"""Building a record from patched JSON: settle each field's final value, then call the class.

We walk the JSON beside the declared types, and build the innermost records first. msgspec then
converts and checks each changed field, and lets the records in it pass as they are.
"""

from datetime import datetime
from typing import Any, TypeAlias, get_origin

import msgspec
from msgspec import inspect as types

from ..engine.pointer import Pointer, spell
from ..errors import TypeMismatch, quoted
from .constructors import construct, copied, keywords
from .declared_types import ANY, RECORDS, annotations, describe, given_tag, has_shape, narrow
from .fields import is_plain_json, refuse_other_models
from .originals import Candidates, Original

Sources: TypeAlias = list[Candidates]
"""The candidates from each argument that is a record. An earlier one is preferred."""


class Builder:
    def __init__(self, record_type: type, from_patches: Candidates) -> None:
        self.record_type = record_type
        self.from_patches = from_patches

    def build(self, plain: Any, sources: Sources) -> Any:
        settled = self._settle(plain, describe(self.record_type), sources, ())
        return self._convert(settled, self.record_type, ())

    def _settle(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        """The JSON with its records built, and with old values where it has not changed."""
        declared = narrow(declared, plain)
        if isinstance(declared, RECORDS) and has_shape(declared, plain):
            return self._record(plain, declared, sources, path)
        if kept := _unchanged(plain, sources):
            return copied(kept.value)
        if given := self.from_patches.matching(plain).certain:
            if declared == ANY and not is_plain_json(given.value):
                kind = type(given.value).__name__
                raise self._invalid(f"its declared type would not restore a {kind}", path)
            if isinstance(given.value, datetime) and _allows_datetime(declared):
                return given.value
        if declared != ANY and not has_shape(declared, plain):
            return plain  # It is a scalar, or a mistake that msgspec will describe.
        if isinstance(plain, dict):
            return self._object(plain, declared, sources, path)
        return self._array(plain, declared, sources, path) if isinstance(plain, list) else plain

    def _record(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        cls = get_origin(declared.cls) or declared.cls
        refuse_other_models(cls)
        values, untouched = {}, {}
        for step, field in self._given_fields(plain, declared, path).items():
            place, parts = (*path, str(step)), [source.part(step, cls) for source in sources]
            kept = _unchanged(plain[step], parts)
            if kept:
                values[field.name] = copied(kept.value)
                untouched[field.name] = kept.owner
            else:
                settled = self._settle(plain[step], field.type, parts, place)
                annotation = annotations(declared.cls)[field.name]
                values[field.name] = self._convert(settled, annotation, place)
        for field in declared.fields:
            if field.required and field.name not in values and field.name in keywords(cls):
                raise self._invalid(f"Object missing required field `{field.encode_name}`", path)
        return construct(cls, values, untouched)

    def _given_fields(self, plain: Any, declared: Any, path: Pointer) -> dict[Any, types.Field]:
        """The field for each key or index of the JSON, except for a Struct's tag."""
        steps = list(range(len(plain)) if isinstance(plain, list) else plain)
        has_tag = getattr(declared, "tag_field", None) is not None
        tag_step: str | int | None
        if isinstance(plain, list):
            tag_step, known = 0, dict(enumerate(declared.fields, start=has_tag))
        else:
            known = {field.encode_name: field for field in declared.fields}
            tag_step = declared.tag_field if has_tag else None
        if has_tag and tag_step in steps:
            if given_tag(declared, plain) != declared.tag:
                raise self._invalid(f"Expected the tag {declared.tag!r}", (*path, str(tag_step)))
            steps.remove(tag_step)
        _refuse_unknown(steps, known, path)
        return {step: known[step] for step in steps}

    def _object(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        if isinstance(declared, types.TypedDictType):
            value_types = {field.name: field.type for field in declared.fields}
            _refuse_unknown(plain, value_types, path)
        else:
            value_types = dict.fromkeys(plain, getattr(declared, "value_type", ANY))
        settled = {}
        for key, item in plain.items():
            old_key = _unchanged(key, [source.keys for source in sources])
            parts = [source.part(key) for source in sources]
            value = self._settle(item, value_types[key], parts, (*path, key))
            settled[old_key.value if old_key else key] = value
        return settled

    def _array(self, plain: Any, declared: Any, sources: Sources, path: Pointer) -> Any:
        settled = []
        if isinstance(declared, types.TupleType | types.NamedTupleType):
            # Each position has a type of its own, so an element cannot have moved.
            item_types = getattr(declared, "item_types", None)
            item_types = item_types or [field.type for field in getattr(declared, "fields", ())]
            for at, (item, item_type) in enumerate(zip(plain, item_types, strict=False)):
                parts = [source.part(at) for source in sources]
                settled.append(self._settle(item, item_type, parts, (*path, str(at))))
            return settled + plain[len(settled) :]
        replaced = [source.replaced_by(plain) for source in sources]
        for at, item in enumerate(plain):
            parts = [source.elements.matching(item) for source in sources]
            if not any(part.originals for part in parts):
                parts = [by_index[at] for by_index in replaced]
            item_type = getattr(declared, "item_type", ANY)
            settled.append(self._settle(item, item_type, parts, (*path, str(at))))
        return settled

    def _convert(self, settled: Any, annotation: Any, path: Pointer) -> Any:
        try:
            converted = msgspec.convert(settled, annotation, str_keys=True)
        except (ValueError, TypeError, msgspec.MsgspecError) as error:
            raise self._invalid(str(error), path) from error
        if _has_merged_keys(settled, converted):
            raise self._invalid("two of its keys stand for the same value", path)
        return converted

    def _invalid(self, cause: str, path: Pointer) -> TypeMismatch:
        place = f" (in {quoted(spell(path))})" if path else ""
        return TypeMismatch(
            f"would no longer be a valid {self.record_type.__name__}: {cause}{place}"
        )


def _unchanged(plain: Any, sources: Sources) -> Original | None:
    """The old value that has this JSON. None if there is none, or if it is in doubt."""
    for source in sources:
        if (found := source.matching(plain)).originals:
            return found.certain
    return None


def _refuse_unknown(steps: Any, known: Any, path: Pointer) -> None:
    """msgspec would ignore a member that has no field, and so hide a misspelt one."""
    for step in steps:
        if step not in known:
            raise TypeMismatch(f"has no field for {quoted(spell((*path, str(step))))}")


def _allows_datetime(declared: Any) -> bool:
    choices = declared.types if isinstance(declared, types.UnionType) else [declared]
    return any(isinstance(narrow(choice, None), types.DateTimeType) for choice in choices)


def _has_merged_keys(before: Any, after: Any) -> bool:
    """As floats, for example, the keys "1" and "1.0" are one key, and one value would be lost."""
    if isinstance(before, dict) and isinstance(after, dict):
        return len(before) != len(after) or any(
            map(_has_merged_keys, before.values(), after.values())
        )
    is_array = isinstance(before, list) and isinstance(after, list | tuple)
    return is_array and any(map(_has_merged_keys, before, after))
