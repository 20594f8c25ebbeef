"""The exceptions, and how their messages are put together.

The engine does not know which call it is working for. So its messages start with a verb ("is not
valid JSON: ..."), and `blame` puts the subject in front ("json_diff: argument 2").
"""

import json
from typing import Any, Self, cast

import apsw


class Error(apsw.Error, ValueError):
    """The base of every failure in this package."""

    argument: int | None = None
    """The argument at fault, counted from 1, where there is one."""

    path: str | None = None
    """The place at fault as a JSON Pointer, where there is one. The whole document is ""."""

    operation: int | None = None
    """The RFC 6902 operation at fault, counted from 0, where there is one."""

    def reworded(self, message: str) -> Self:
        self.args = (message,)
        return self

    def at(self, path: str | None) -> Self:
        self.path = path
        return self


class InvalidJSON(Error):
    """An argument is not JSON: bad syntax, a bad encoding, or a Python value that JSON lacks."""

    position = 0
    """In text, how many characters come before the fault."""


class NotUnicode(InvalidJSON, UnicodeDecodeError):
    """TEXT that is not UTF-8. It is a UnicodeDecodeError too, because APSW raises that for it."""

    __str__ = Exception.__str__

    def __reduce__(self) -> tuple[Any, ...]:
        details = self.encoding, self.object, self.start, self.end, self.reason
        return type(self), details, vars(self) | {"args": self.args}


class InvalidArgument(Error):
    """The call itself is wrong: the number or type of arguments, an option, a window frame."""


class InvalidPatch(Error):
    """JSON that is not a well-formed list of RFC 6902 operations."""


class PatchFailed(Error):
    """A well-formed patch that does not fit this document."""


class PatchTestFailed(PatchFailed):
    """An RFC 6902 `test` found another value, or none."""


class MergeConflict(PatchFailed):
    """The two sides of a three-way merge clash, and no option says which wins."""

    def __init__(self, *args: object, conflicts: bytes = b"[]") -> None:
        super().__init__(*args)
        self._conflicts = conflicts

    @property
    def conflicts(self) -> list[dict[str, Any]]:
        """Every conflict of the merge, as `merge3_conflicts` lists them."""
        return cast(list[dict[str, Any]], json.loads(self._conflicts))


class TypeMismatch(PatchFailed):
    """A patch breaks `strict_types`, or the declared types of a dataclass or Struct."""


class LimitExceeded(Error):
    """The work would pass a limit on depth or size."""


FAILURES = (Error, RecursionError, MemoryError)
"""Every caller of the engine must catch these, and hand them to `blame`."""

# This is enough to recognise a path or a key, but will not spill a whole document into a log.
_LONGEST_QUOTE = 200


def as_error(failure: BaseException) -> Error:
    """Turn one of FAILURES into an Error."""
    if isinstance(failure, Error):
        return failure
    if isinstance(failure, RecursionError):
        return LimitExceeded("exceeds the nesting depth that can be read safely")
    return LimitExceeded("needs more memory than is available")


def blame(failure: BaseException, function: str, argument: int, first: int = 1) -> Error:
    """Turn one of FAILURES into an Error that names the function and the argument.

    An operation that finds a fault in one of its documents sets `argument` itself, counting only
    those documents. `first` is then the number of the argument that holds the first of them.
    """
    error = as_error(failure)
    error.argument = argument if error.argument is None else error.argument + first - 1
    return error.reworded(f"{function}: argument {error.argument} {error}")


def quoted(text: str) -> str:
    """A user's text, made fit for a message: in quotes, short, and printable."""
    return printable(json.dumps(shortened(text), ensure_ascii=False))


def shortened(text: str) -> str:
    return text[:_LONGEST_QUOTE] + ("..." if len(text) > _LONGEST_QUOTE else "")


def printable(text: str) -> str:
    """Escape, as JSON would, each character that a terminal might obey instead of showing."""
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in text)
