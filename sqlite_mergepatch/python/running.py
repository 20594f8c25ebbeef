"""Running the engine's calls for Python callers, on text or on values."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ..engine import calls
from ..errors import FAILURES, InvalidArgument, as_error, blame
from .encoding import value_to_json


def run(name: str, call: calls.Call, arguments: Sequence[Any], as_json: calls.AsJSON) -> str:
    result = cast(bytes, call.run(name, arguments, as_json))  # No argument is unknown.
    try:
        return result.decode()
    except MemoryError as failure:
        raise blame(failure, name, len(arguments)) from None


def with_options(
    name: str, call: calls.MergePatchWith | calls.ThreeWay, options: Mapping[str, Any]
) -> calls.Call:
    try:
        return call.under(value_to_json(options))
    except FAILURES as failure:
        raise InvalidArgument(f"{name}: the call {as_error(failure)}") from None


def merge_patch_call(options: Mapping[str, Any]) -> calls.Call:
    if options:
        return with_options("merge_patch", calls.MERGE_PATCH_WITH, options)
    return calls.MERGE_PATCH
