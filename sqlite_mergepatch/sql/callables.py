"""The kinds of SQL function, and the callables that SQLite is given for them."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from ..engine.c_reader import HAS_C
from ..engine.calls import MERGE_PATCH, Call, Fold
from ..engine.document import Node, encode
from ..engine.mistaken_operations import warn_of_operations
from ..engine.reader import read
from ..engine.shapes import by_shape
from ..errors import FAILURES, Error, InvalidArgument, InvalidJSON, NotUnicode, blame
from .conversions import SQLValue, is_json5, sql_to_json, to_jsonb
from .double_encoding import check_patches
from .mysql_cast import check_zeros

SQLFunction: TypeAlias = Callable[..., Any]

ANY_NUMBER = sys.maxsize

_OPENS_OBJECT: dict[type, str | bytes] = {str: "{", bytes: b"{"}


@dataclass(frozen=True)
class Scalar:
    """A row of the table of functions.

    Unless it takes any number of arguments or is given options, any NULL gives NULL at once.
    """

    call: Call
    arguments: int
    optional: int = 0
    """How many more arguments it may have."""
    first_patch: int | None = None
    """The number of the first argument that is a merge patch, if the function takes any."""

    def build(self, name: str) -> SQLFunction:
        run, least, most = self.call.run, self.arguments, self.arguments + self.optional
        wanted = {0: f"{least}", ANY_NUMBER: f"at least {least}"}.get(self.optional)
        jsonb, is_strict = name.startswith("jsonb"), self.optional != ANY_NUMBER

        def check_slips(values: Sequence[SQLValue]) -> None:
            if int in map(type, values):
                check_zeros(name, values, self.first_patch)
            if self.first_patch:
                check_patches(name, values, self.first_patch)

        def sql_function(*values: Any) -> SQLValue:
            if not least <= len(values) <= most:
                raise _wrong_count(name, f"{wanted or f'{least} or {most}'} arguments", values)
            if is_strict and len(values) == least and None in values:
                return None
            for value in values:
                # Nearly every argument is an object's text, which needs no check for slips.
                opening = _OPENS_OBJECT.get(type(value))
                if not opening or value[:1] != opening:
                    check_slips(values)
                    break
            try:
                result = run(name, values, sql_to_json)
            except InvalidJSON as error:
                raise _with_hint(error, values) from None
            return to_jsonb(name, result) if jsonb else result

        return sql_function


def trying_shapes(name: str, merge: Call, general: SQLFunction) -> SQLFunction:
    """A merge that first goes by shape, for a call that the binding does not serve by itself."""
    if not HAS_C:
        return general
    as_jsonb = name.startswith("jsonb")
    merged = by_shape(merge, as_jsonb)

    def sql_function(*values: SQLValue) -> Any:
        result = merged(*values)
        if result is None:
            return general(*values)
        return memoryview(result) if as_jsonb else result

    return sql_function


@dataclass(frozen=True)
class Aggregate:
    call: Fold

    def build(self, name: str) -> Callable[[], "Group"]:
        return partial(Group, name, self.call)


class Group:
    """One group or window. Its result stays parsed between rows, so it is never read again."""

    def __init__(self, name: str, call: Fold) -> None:
        self.name = name
        self.call = call
        self.result: Node | None = None

    def step(self, *values: SQLValue) -> None:
        if len(values) != 1:
            raise _wrong_count(self.name, "1 argument", values)
        try:
            if (text := sql_to_json(values[0])) is None:
                return
            if type(values[0]) is int:
                check_zeros(self.name, values, first_patch=None)
            if self.result is None:
                self.result = read(text)
            else:
                self.result = self.call.combine(self.result, self.call.read_other(text))
            if type(self.result) is not dict and self.call is MERGE_PATCH:
                check_patches(self.name, values, 1)
                warn_of_operations(self.name, 1, self.result)
        except FAILURES as failure:
            raise _with_hint(blame(failure, self.name, 1), values) from None

    def value(self) -> SQLValue:
        try:
            text = None if self.result is None else encode(self.result)
        except FAILURES as failure:
            raise blame(failure, self.name, 1) from None
        return to_jsonb(self.name, text) if self.name.startswith("jsonb") else text

    def inverse(self, *values: SQLValue) -> None:
        raise InvalidArgument(
            f"{self.name}: a merge cannot be undone, so the window frame must start at "
            "UNBOUNDED PRECEDING"
        )


def warning_once(function: SQLFunction, message: str) -> SQLFunction:
    warned = False

    def deprecated_function(*values: Any) -> Any:
        nonlocal warned
        if not warned:
            warned = True
            warnings.warn(message, DeprecationWarning, stacklevel=2)
        return function(*values)

    return deprecated_function


def _wrong_count(name: str, wanted: str, values: Sequence[SQLValue]) -> Error:
    return InvalidArgument(f"{name}: takes {wanted}, not {len(values)}")


def _with_hint(error: Error, values: Sequence[SQLValue]) -> Error:
    is_syntax = isinstance(error, InvalidJSON) and not isinstance(error, NotUnicode)
    if is_syntax and error.argument and is_json5(values[error.argument - 1]):
        return error.reworded(f"{error} (it is JSON5: wrap it in json())")
    return error
