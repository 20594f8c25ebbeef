"""The functions on JSON text: `str` or `bytes` in, `str` out, byte for byte as in SQL.

Bytes are UTF-8, UTF-16 or UTF-32 text, never JSONB. Every failure is a `sqlite_mergepatch.Error`.
"""

from typing import Any

from .engine import calls
from .engine.reader import decode
from .errors import InvalidArgument
from .python.running import merge_patch_call, run, with_options

__all__ = [
    "apply_patch",
    "changes",
    "diff",
    "merge3",
    "merge3_conflicts",
    "merge_patch",
    "merge_patch_diff",
    "merge_preserve",
]


def merge_patch(target: str | bytes, *patches: str | bytes, **options: Any) -> str:
    """Apply RFC 7396 merge patches in turn. The options are those of `json_merge_patch_with`."""
    call = merge_patch_call(options)
    # A merge patch opens the target, which rewrites its keys. With no patch they must stay as they
    # are, and a preserving merge of one document leaves them so.
    return _run("merge_patch", call if patches else calls.MERGE_PRESERVE, target, *patches)


def merge_preserve(target: str | bytes, *others: str | bytes) -> str:
    """Merge without loss: objects unite, and anything else concatenates as arrays."""
    return _run("merge_preserve", calls.MERGE_PRESERVE, target, *others)


def merge_patch_diff(old: str | bytes, new: str | bytes, **options: Any) -> str:
    """The smallest merge patch from old to new. It cannot set a member to null; `diff` can."""
    call = with_options("merge_patch_diff", calls.MERGE_PATCH_DIFF, options)
    return _run("merge_patch_diff", call, old, new)


def apply_patch(target: str | bytes, operations: str | bytes) -> str:
    """Apply RFC 6902 operations, all or none. A failed `test` raises PatchTestFailed."""
    return _run("apply_patch", calls.APPLY_PATCH, target, operations)


def diff(old: str | bytes, new: str | bytes, **options: Any) -> str:
    """RFC 6902 operations that turn old into new: `[]` if they are equal."""
    return _run("diff", with_options("diff", calls.DIFF, options), old, new)


def changes(old: str | bytes, new: str | bytes, **options: Any) -> str:
    """What `diff` finds, for people: each change has its place, its record's key and its values."""
    return _run("changes", with_options("changes", calls.CHANGES, options), old, new)


def merge3(base: str | bytes, ours: str | bytes, theirs: str | bytes, **options: Any) -> str:
    """Combine two edits of base. A clash raises MergeConflict, unless `conflicts` names a side."""
    return _run("merge3", with_options("merge3", calls.MERGE3, options), base, ours, theirs)


def merge3_conflicts(
    base: str | bytes, ours: str | bytes, theirs: str | bytes, **options: Any
) -> str:
    """Where two edits of base clash: `[]` if nowhere."""
    call = with_options("merge3_conflicts", calls.MERGE3_CONFLICTS, options)
    return _run("merge3_conflicts", call, base, ours, theirs)


def _run(name: str, call: calls.Call, *arguments: object) -> str:
    return run(name, call, arguments, _checked_text)


def _checked_text(argument: object) -> str:
    if isinstance(argument, str):
        return str.__str__(argument)  # A plain str, whatever a subclass overrides.
    if isinstance(argument, bytes | bytearray | memoryview):
        return decode(bytes(argument))
    raise InvalidArgument(f"must be JSON text as str or bytes, not {type(argument).__name__}")
