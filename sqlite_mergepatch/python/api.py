"""The functions on Python values. `None` is JSON null.

They change no argument and share nothing with one. A dataclass or `msgspec.Struct` target comes
back as its own type, validated. Every failure is a `sqlite_mergepatch.Error`.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ..engine import calls
from ..engine.document import Node
from ..engine.keyed.patterns import Keyed
from ..engine.options import Merge3Options, Options, read_merge3_options, read_options
from ..engine.pointer import Pointer, parse, spell
from ..errors import FAILURES, InvalidArgument, blame, quoted
from .encoding import is_plain, value_to_json
from .named_tuples import refuse_dropped_fields
from .records import as_plain, fields, is_record, may_hold_list, rebuild
from .running import merge_patch_call, run, with_options
from .typed_values import TypedPlaces, refuse_respelled_keys


def merge_patch(target: Any, *patches: Any, **options: Any) -> Any:
    """Apply RFC 7396 merge patches in turn. The options are those of `json_merge_patch_with`."""
    result = _edit("merge_patch", merge_patch_call(options), target, *patches)
    rules = read_options(value_to_json(options)) if options else Options()
    for number, patch in enumerate(patches, 2):
        try:
            refuse_dropped_fields(target, patch, result, rules)
        except FAILURES as failure:
            raise blame(failure, "merge_patch", number) from None
    _check_keyed("merge_patch", rules.keyed, result, target, *patches)
    return result


def merge_preserve(target: Any, *others: Any) -> Any:
    """Merge without loss: dicts unite, and anything else concatenates as lists."""
    return _edit("merge_preserve", calls.MERGE_PRESERVE, target, *others)


def apply_patch(target: Any, operations: Any) -> Any:
    """Apply RFC 6902 operations, all or none. A failed `test` raises PatchTestFailed."""
    return _edit("apply_patch", calls.APPLY_PATCH, target, operations)


def merge_patch_diff(old: Any, new: Any, **options: Any) -> Any:
    """The smallest merge patch from old to new. It cannot set a member to None; `diff` can."""
    call = with_options("merge_patch_diff", calls.MERGE_PATCH_DIFF, options)
    return _run("merge_patch_diff", call, old, new)


def diff(old: Any, new: Any, **options: Any) -> list[dict[str, Any]]:
    """RFC 6902 operations that turn old into new: `[]` if they are equal."""
    call = with_options("diff", calls.DIFF, options)
    return cast(list[dict[str, Any]], _run("diff", call, old, new))


def changes(old: Any, new: Any, **options: Any) -> list[dict[str, Any]]:
    """What `diff` finds, for people: each change has its place, its record's key and its values."""
    call = with_options("changes", calls.CHANGES, options)
    return cast(list[dict[str, Any]], _run("changes", call, old, new))


def merge3(base: Any, ours: Any, theirs: Any, **options: Any) -> Any:
    """Combine two edits of base. A clash raises MergeConflict, unless `conflicts` names a side.

    If `ours` is a record, the result has its type.
    """
    call = _three_way_call("merge3", calls.MERGE3, options, base, ours, theirs)
    result = _edit("merge3", call, base, ours, theirs, originals=slice(1, 3))
    keyed = read_merge3_options(value_to_json(options)).keyed if options else None
    _check_keyed("merge3", keyed, result, base, ours, theirs)
    return result


def merge3_conflicts(base: Any, ours: Any, theirs: Any, **options: Any) -> list[dict[str, Any]]:
    """Where two edits of base clash: each a "path", and the sides that are present there."""
    call = _three_way_call("merge3_conflicts", calls.MERGE3_CONFLICTS, options, base, ours, theirs)
    return cast(list[dict[str, Any]], _run("merge3_conflicts", call, base, ours, theirs))


def _three_way_call(
    name: str, call: calls.Comparison, options: Mapping[str, Any], *documents: Any
) -> calls.Call:
    """The call under these options, with `greatest` going by the types in the documents."""

    def compare(base: Node, ours: Node, theirs: Node, rules: Merge3Options) -> Node:
        typed = rules._replace(meaning_of_string=TypedPlaces(documents).restore)
        return call.compare(base, ours, theirs, typed)

    has_resolve = "resolve" in options
    return with_options(name, replace(call, compare=compare) if has_resolve else call, options)


def _check_keyed(name: str, keyed: Keyed | None, result: Any, *arguments: Any) -> None:
    """Refuse the slips with `keyed` that only Python's types can show."""
    if keyed is None or is_plain(list(arguments)):
        return
    for pattern, _ in keyed.lists if is_record(result) else ():
        if not may_hold_list(type(result), pattern):
            raise InvalidArgument(
                f'{name}: the call has the pattern {quoted(spell(pattern))} in "keyed", but '
                f"{type(result).__name__} declares no list there; use the names that its fields "
                "have in JSON"
            )
    try:
        refuse_respelled_keys(arguments, result, keyed)
    except FAILURES as failure:
        raise blame(failure, name, 1) from None


def _run(name: str, call: calls.Call, *arguments: Any, for_record: bool = False) -> Any:
    text = run(name, call, arguments, partial(value_to_json, for_record=for_record))
    try:
        return json.loads(text)
    except FAILURES as failure:
        raise blame(failure, name, len(arguments)) from None


def _edit(name: str, call: calls.Call, *arguments: Any, originals: slice = slice(0, 1)) -> Any:
    """Run a call, and give its result the type of the first original if that is a record.

    `originals` picks the arguments whose values the result keeps where their JSON is unchanged.
    """
    if not is_record(target := arguments[originals.start]):
        return _run(name, call, *arguments)
    cls, result = type(target), _run(name, call, *arguments, for_record=True)
    # In `merge3`, a side of the same class is no patch: its values have the declared types.
    others = [x for x in arguments[originals.start + 1 :] if name != "merge3" or type(x) is not cls]
    patches: list[tuple[Pointer, Any]] = [((), patch) for patch in others]
    if call is calls.APPLY_PATCH:
        steps: Any = [fields(step) if is_record(step) else step for step in arguments[1]]
        patches = [(parse(as_plain(x["path"])), x.get("value")) for x in steps if x["op"] != "test"]
    try:
        return rebuild(cls, result, arguments[originals], patches, call is calls.MERGE_PRESERVE)
    except FAILURES as failure:
        raise blame(failure, name, originals.start + 1) from failure.__cause__
