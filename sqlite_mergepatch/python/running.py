"""Running the engine's calls for Python callers, on text or on values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from ..engine.calls import (
    MERGE_PATCH,
    MERGE_PATCH_WITH,
    MERGES,
    AsJSON,
    Call,
    Comparison,
    MergePatchWith,
    already_text,
)
from ..engine.shapes import by_shape
from ..errors import FAILURES, InvalidArgument, as_error, blame
from .encoding import value_to_json

_BY_SHAPE: dict[Call, Callable[..., bytes | None]] = {merge: by_shape(merge) for merge in MERGES}


def run(name: str, call: Call, arguments: Sequence[Any], as_json: AsJSON) -> str:
    if call in _BY_SHAPE:
        result = _merge(name, call, arguments, as_json)
    else:
        result = call.run(name, arguments, as_json)
    try:
        return cast(bytes, result).decode()  # No argument is unknown, so the result is not.
    except MemoryError as failure:
        raise blame(failure, name, len(arguments)) from None


def _merge(name: str, merge: Call, arguments: Sequence[Any], as_json: AsJSON) -> bytes | None:
    try:
        texts = list(map(as_json, arguments))
    except FAILURES:
        texts = []
    if not texts:  # The general route fails too, and names the first argument at fault.
        return merge.run(name, arguments, as_json)
    try:
        return _BY_SHAPE[merge](*texts) or merge.run(name, texts, already_text)
    except MemoryError as failure:
        raise blame(failure, name, 1) from None


def with_options(name: str, call: MergePatchWith | Comparison, options: Mapping[str, Any]) -> Call:
    if isinstance(call, Comparison) and not options:
        return call
    try:
        return call.under(value_to_json(options))
    except FAILURES as failure:
        raise InvalidArgument(f"{name}: the call {as_error(failure)}") from None


def merge_patch_call(options: Mapping[str, Any]) -> Call:
    return with_options("merge_patch", MERGE_PATCH_WITH, options) if options else MERGE_PATCH
