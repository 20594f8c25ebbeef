"""Running the engine's calls for Python callers, on text or on values."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ..engine.calls import MERGE_PATCH, MERGE_PATCH_WITH, AsJSON, Call, Comparison, MergePatchWith
from ..errors import FAILURES, InvalidArgument, as_error, blame
from .encoding import value_to_json


def run(name: str, call: Call, arguments: Sequence[Any], as_json: AsJSON) -> str:
    result = cast(bytes, call.run(name, arguments, as_json))  # No argument is unknown.
    try:
        return result.decode()
    except MemoryError as failure:
        raise blame(failure, name, len(arguments)) from None


def with_options(name: str, call: MergePatchWith | Comparison, options: Mapping[str, Any]) -> Call:
    if isinstance(call, Comparison) and not options:
        return call
    try:
        return call.under(value_to_json(options))
    except FAILURES as failure:
        raise InvalidArgument(f"{name}: the call {as_error(failure)}") from None


def merge_patch_call(options: Mapping[str, Any]) -> Call:
    return with_options("merge_patch", MERGE_PATCH_WITH, options) if options else MERGE_PATCH
