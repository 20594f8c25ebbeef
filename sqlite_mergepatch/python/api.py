"""The functions on Python values. `None` is JSON null.

They change no argument and share nothing with one. A dataclass or `msgspec.Struct` target comes
back as its own type, validated. Every failure is a `sqlite_mergepatch.Error`.
"""

import json
from typing import Any, cast

from ..engine import calls
from ..errors import FAILURES, blame
from .fields import is_record
from .records import rebuild
from .running import merge_patch_call, run, with_options
from .values import to_text


def merge_patch(target: Any, *patches: Any, **options: Any) -> Any:
    """Apply RFC 7396 merge patches in turn. The options are those of `json_merge_patch_with`."""
    return _edit("merge_patch", merge_patch_call(options), target, *patches)


def merge_preserve(target: Any, *others: Any) -> Any:
    """Merge without loss: dicts unite, and anything else concatenates as lists."""
    return _edit("merge_preserve", calls.MERGE_PRESERVE, target, *others)


def apply_patch(target: Any, operations: Any) -> Any:
    """Apply RFC 6902 operations, all or none. A failed `test` raises PatchTestFailed."""
    return _edit("apply_patch", calls.APPLY_PATCH, target, operations)


def merge_patch_diff(old: Any, new: Any) -> Any:
    """The smallest merge patch from old to new. It cannot set a member to None; `diff` can."""
    return _run("merge_patch_diff", calls.MERGE_PATCH_DIFF, old, new)


def diff(old: Any, new: Any) -> list[dict[str, Any]]:
    """RFC 6902 operations that turn old into new: `[]` if they are equal."""
    return cast(list[dict[str, Any]], _run("diff", calls.DIFF, old, new))


def merge3(base: Any, ours: Any, theirs: Any, **options: Any) -> Any:
    """Combine two edits of base. A clash raises MergeConflict, unless `conflicts` names a side.

    The target, whose type a record comes back as, is ours.
    """
    result = _run("merge3", with_options("merge3", calls.MERGE3, options), base, ours, theirs)
    return _like_target("merge3", result, ours, theirs, argument=2)


def merge3_conflicts(base: Any, ours: Any, theirs: Any, **options: Any) -> list[dict[str, Any]]:
    """Where two edits of base clash: each a "path", and the sides that are present there."""
    call = with_options("merge3_conflicts", calls.MERGE3_CONFLICTS, options)
    return cast(list[dict[str, Any]], _run("merge3_conflicts", call, base, ours, theirs))


def _run(name: str, call: calls.Call, *arguments: Any) -> Any:
    text = run(name, call, arguments, to_text)
    try:
        return json.loads(text)
    except FAILURES as failure:
        raise blame(failure, name, len(arguments)) from None


def _edit(name: str, call: calls.Call, target: Any, *arguments: Any) -> Any:
    return _like_target(name, _run(name, call, target, *arguments), target, argument=1)


def _like_target(name: str, result: Any, target: Any, *others: Any, argument: int) -> Any:
    try:
        return rebuild(result, target, *others) if is_record(target) else result
    except FAILURES as failure:
        raise blame(failure, name, argument) from None
