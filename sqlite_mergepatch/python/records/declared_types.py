"""Reading what a record's class declares about the types of its fields."""

import inspect
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import PurePath
from typing import Any, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

import msgspec
from msgspec import inspect as types

from ...engine.pointer import Pointer

ANY = types.AnyType()
RECORDS = types.StructType, types.DataclassType
_ARRAYS = types.CollectionType, types.TupleType, types.NamedTupleType
_UNKNOWN = types.AnyType, types.CustomType, types.RawType

FieldNames: TypeAlias = Callable[[types.Field], set[str]]


def _read_path(cls: Any, plain: Any) -> Any:
    """msgspec calls this for each class that it does not know, and checks the result's type."""
    return cls(plain) if type(plain) is str and PurePath in getattr(cls, "__mro__", ()) else plain


describe = lru_cache(256)(types.type_info)
convert = partial(msgspec.convert, str_keys=True, dec_hook=_read_path)


def narrow(declared: Any, plain: Any) -> Any:
    """The member of a union that msgspec would choose for this JSON, if it is a container."""
    while isinstance(declared, types.Metadata):
        declared = declared.type
    if not isinstance(declared, types.UnionType):
        return ANY if declared == types.CustomType(object) else declared
    choices = [narrow(choice, plain) for choice in declared.types]
    fitting = [choice for choice in choices if has_shape(choice, plain)]
    if len(fitting) > 1:  # msgspec allows that only for Structs with tags.
        tag = plain.get(fitting[0].tag_field) if isinstance(plain, dict) else (plain or [None])[0]
        fitting = [choice for choice in fitting if choice.tag == tag]
    return fitting[0] if fitting else declared


def has_shape(declared: Any, plain: Any) -> bool:
    """Whether both are objects, or both are arrays."""
    if isinstance(declared, types.StructType):
        return isinstance(plain, list if declared.array_like else dict)
    if isinstance(plain, dict):
        return isinstance(declared, types.DictType | types.TypedDictType | types.DataclassType)
    return isinstance(plain, list) and isinstance(declared, _ARRAYS)


def may_hold_list(cls: type, pattern: Pointer) -> bool:
    """Whether some instance of a record class could have an array where a pattern points."""
    found = _types_at(describe(cls), pattern, _in_json)
    return any(isinstance(x, _UNKNOWN) or has_shape(x, []) for x in found)


def needs_python_names(cls: type, pattern: Pointer) -> bool:
    """Whether a pattern matches nothing only because a Struct renames a field that it names."""
    declared = describe(cls)
    if _types_at(declared, pattern, _in_json):
        return False
    return bool(_types_at(declared, pattern, _in_json_or_python))


def _in_json(field: types.Field) -> set[str]:
    return {field.encode_name}


def _in_json_or_python(field: types.Field) -> set[str]:
    return {field.encode_name, field.name}


def _types_at(declared: Any, pattern: Pointer, names: FieldNames) -> list[Any]:
    """The types that a value can have where a pattern points."""
    if isinstance(declared, types.Metadata):
        return _types_at(declared.type, pattern, names)
    if isinstance(declared, types.UnionType):
        return [x for choice in declared.types for x in _types_at(choice, pattern, names)]
    if not pattern or isinstance(declared, _UNKNOWN):
        return [declared]
    inside = _types_under(declared, pattern[0], names)
    return [x for inner in inside for x in _types_at(inner, pattern[1:], names)]


def _types_under(declared: Any, token: str, names: FieldNames) -> list[Any]:
    """The types of the parts that one token of a pattern matches."""
    if isinstance(declared, types.DictType):
        return [declared.value_type]
    if isinstance(declared, types.CollectionType):
        return [declared.item_type] if token == "*" else []
    if isinstance(declared, types.TupleType):
        return list(declared.item_types) if token == "*" else []
    has_names = has_shape(declared, {})
    fields = getattr(declared, "fields", ())
    return [x.type for x in fields if token == "*" or (has_names and token in names(x))]


@lru_cache(256)
def annotations(record_type: Any) -> dict[str, Any]:
    """Each field's annotation. For `Box[int]`, they have `int` in place of the type variable."""
    cls = get_origin(record_type) or record_type
    found = get_type_hints(cls, include_extras=True)
    own = inspect.get_annotations(cls)
    for base in reversed(vars(cls).get("__orig_bases__", cls.__bases__)):
        found |= {name: hint for name, hint in annotations(base).items() if name not in own}
    bound = dict(zip(getattr(cls, "__parameters__", ()), get_args(record_type), strict=False))
    return {name: _substitute(hint, bound) for name, hint in found.items()}


def _substitute(hint: Any, bound: dict[Any, Any]) -> Any:
    if isinstance(hint, TypeVar):
        return bound.get(hint, hint)
    if bound and get_origin(hint) and getattr(hint, "__parameters__", ()):
        return hint[tuple(bound.get(variable, variable) for variable in hint.__parameters__)]
    return hint
