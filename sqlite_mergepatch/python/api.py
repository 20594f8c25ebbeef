"""The functions on Python values. `None` is JSON null.

They change no argument and share nothing with one. A dataclass or `msgspec.Struct` target comes
back as its own type, validated. Every failure is a `sqlite_mergepatch.Error`.
"""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any, cast

from ..engine import calls
from ..engine.options import read_options
from ..errors import FAILURES, InvalidArgument, as_error, blame
from .records import is_record, rebuild
from .values import to_text


def merge_patch(target: Any, *patches: Any, **options: Any) -> Any:
    """Apply RFC 7396 merge patches in turn. The options are those of `json_merge_patch_with`."""
    return _edit("merge_patch", with_options(options), target, *patches)


def merge_preserve(target: Any, *others: Any) -> Any:
    """Merge without loss: dicts unite, and anything else concatenates as lists."""
    return _edit("merge_preserve", calls.merge_preserve, target, *others)


def apply_patch(target: Any, operations: Any) -> Any:
    """Apply RFC 6902 operations, all or none. A failed `test` raises PatchTestFailed."""
    return _edit("apply_patch", calls.apply_patch, target, operations)


def merge_patch_diff(old: Any, new: Any) -> Any:
    """The smallest merge patch from old to new. It cannot set a member to None; `diff` can."""
    return _run("merge_patch_diff", calls.merge_patch_diff, old, new)


def diff(old: Any, new: Any) -> list[dict[str, Any]]:
    """RFC 6902 operations that turn old into new: `[]` if they are equal."""
    return cast(list[dict[str, Any]], _run("diff", calls.diff, old, new))


def with_options(options: Mapping[str, Any]) -> calls.Call:
    """The merge patch call for these keyword options."""
    if not options:
        return calls.merge_patch
    try:
        return partial(calls.merge_patch_under, read_options(to_text(options)))
    except FAILURES as failure:
        raise InvalidArgument(f"merge_patch: the call {as_error(failure)}") from None


def _run(name: str, call: calls.Call, *arguments: Any) -> Any:
    text = cast(str, calls.run(name, call, arguments, to_text))  # No argument is unknown.
    try:
        return json.loads(text)
    except FAILURES as failure:
        raise blame(failure, name, len(arguments)) from None


def _edit(name: str, call: calls.Call, target: Any, *arguments: Any) -> Any:
    result = _run(name, call, target, *arguments)
    try:
        return rebuild(result, type(target)) if is_record(target) else result
    except FAILURES as failure:
        raise blame(failure, name, 1) from None
