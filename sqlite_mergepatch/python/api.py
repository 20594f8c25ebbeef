"""The functions on Python values. `None` is JSON null.

They change no argument and share nothing with one. A dataclass or `msgspec.Struct` target comes
back as its own type, validated. Every failure is a `sqlite_mergepatch.Error`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from ..engine import calls
from ..engine.document import Node
from ..engine.options import Merge3Options, Options, read_merge3_options, read_options
from ..engine.pointer import Pointer, parse
from ..errors import FAILURES, InvalidJSON, MergeConflict, blame
from .encoding import record_to_json, value_to_json
from .named_tuples import refuse_dropped_fields
from .non_finite import loads, restore_nans
from .pattern_slips import check_patterns
from .records import Edit, as_plain, fields, is_record, rebuild
from .running import merge_patch_call, run, with_options
from .typed_values import TypedPlaces

_NO_OPTIONS = Options()


def merge_patch(target: Any, *patches: Any, **options: Any) -> Any:
    """Apply RFC 7396 merge patches in turn. The options are those of `json_merge_patch_with`."""
    call = merge_patch_call(options)
    rules = read_options(value_to_json(options)) if options else _NO_OPTIONS
    result = _edit("merge_patch", call, target, *patches, options=rules)
    for number, patch in enumerate(patches, 2):
        try:
            refuse_dropped_fields(target, patch, result, rules)
        except FAILURES as failure:
            raise blame(failure, "merge_patch", number) from None
    check_patterns("merge_patch", options, (target, *patches), result)
    return result


def merge_preserve(target: Any, *others: Any) -> Any:
    """Merge without loss: dicts unite, and anything else concatenates as lists."""
    return _edit("merge_preserve", calls.MERGE_PRESERVE, target, *others)


def apply_patch(target: Any, operations: Any) -> Any:
    """Apply RFC 6902 operations, all or none. A failed `test` raises PatchTestFailed."""
    return _edit("apply_patch", calls.APPLY_PATCH, target, operations)


def merge_patch_diff(old: Any, new: Any, **options: Any) -> Any:
    """The smallest merge patch from old to new. It cannot set a member to None; `diff` can."""
    return _compare("merge_patch_diff", calls.MERGE_PATCH_DIFF, options, old, new)


def diff(old: Any, new: Any, **options: Any) -> list[dict[str, Any]]:
    """RFC 6902 operations that turn old into new: `[]` if they are equal."""
    return cast(list[dict[str, Any]], _compare("diff", calls.DIFF, options, old, new))


def changes(old: Any, new: Any, **options: Any) -> list[dict[str, Any]]:
    """What `diff` finds, for people: each change has its place, its record's key and its values."""
    return cast(list[dict[str, Any]], _compare("changes", calls.CHANGES, options, old, new))


def merge3(base: Any, ours: Any, theirs: Any, **options: Any) -> Any:
    """Combine two edits of base. A clash raises MergeConflict, unless `conflicts` names a side.

    If `ours` is a record, the result has its type.
    """
    call = with_options("merge3", _with_types(calls.MERGE3, options, base, ours, theirs), options)
    rules = read_merge3_options(value_to_json(options)) if options else Merge3Options()
    result = _edit("merge3", call, base, ours, theirs, options=rules, sides=slice(1, 3))
    check_patterns("merge3", options, (base, ours, theirs), result)
    return result


def merge3_conflicts(base: Any, ours: Any, theirs: Any, **options: Any) -> list[dict[str, Any]]:
    """Where two edits of base clash: each a "path", and the sides that are present there."""
    sides = base, ours, theirs
    call = _with_types(calls.MERGE3_CONFLICTS, options, *sides)
    return cast(list[dict[str, Any]], _compare("merge3_conflicts", call, options, *sides))


def _with_types(
    call: calls.Comparison, options: Mapping[str, Any], *sides: Any
) -> calls.Comparison:
    """A three-way call in which `greatest` goes by the types that the sides hold."""

    def compare(base: Node, ours: Node, theirs: Node, rules: Merge3Options) -> Node:
        typed = rules._replace(meaning_of_string=TypedPlaces(sides).restore)
        return call.compare(base, ours, theirs, typed)

    return replace(call, compare=compare) if "resolve" in options else call


def _compare(name: str, call: calls.Comparison, options: Mapping[str, Any], *documents: Any) -> Any:
    result = _run(name, with_options(name, call, options), *documents)
    check_patterns(name, options, documents, newest=documents[1])
    return result


def _run(
    name: str, call: calls.Call, *arguments: Any, as_json: calls.AsJSON = value_to_json
) -> Any:
    try:
        text = run(name, call, arguments, as_json)
    except MergeConflict as conflict:
        restore_nans(conflict)
        raise
    try:
        return loads(text)
    except FAILURES as failure:
        raise blame(failure, name, len(arguments)) from None


def _edit(
    name: str,
    call: calls.Call,
    *arguments: Any,
    options: Options | Merge3Options = _NO_OPTIONS,
    sides: slice = slice(0, 1),
) -> Any:
    """Run a call, and give its result the type of the first side if that is a record.

    `sides` picks the arguments whose values the result keeps where their JSON is unchanged.
    """
    if not is_record(target := arguments[sides.start]):
        return _run(name, call, *arguments)
    cls = type(target)
    # In `merge3`, a side of the same class is no patch: its values have the declared types.
    records = {id(x) for x in arguments[: sides.stop] if type(x) is cls}
    losses: dict[int, list[InvalidJSON]] = {}

    def as_json(value: Any) -> str:
        if id(value) not in records:
            return value_to_json(value, for_record=True)
        text, losses[id(value)] = record_to_json(value)
        return text

    result = _run(name, call, *arguments, as_json=as_json)
    others = [x for x in arguments[sides.start + 1 :] if name != "merge3" or type(x) is not cls]
    patches: list[tuple[Pointer, Any]] = [((), patch) for patch in others]
    if call is calls.APPLY_PATCH:
        steps: Any = [fields(step) if is_record(step) else step for step in arguments[1]]
        patches = [(parse(as_plain(x["path"])), x.get("value")) for x in steps if x["op"] != "test"]
    edit = Edit(
        sides=arguments[sides],
        losses=[losses.get(id(side), []) for side in arguments[sides]],
        patches=patches,
        options=options,
        may_nest=call is calls.MERGE_PRESERVE,
        base=arguments[0],
    )
    try:
        return rebuild(cls, result, edit)
    except FAILURES as failure:
        first = sides.start + 1
        raise blame(failure, name, first, first) from failure.__cause__
