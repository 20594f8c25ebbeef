"""Whole calls, from the arguments to the text of the result. SQL, Python and the command use them.

Each caller passes `as_json`, which turns one of its arguments into JSON text. None stands for an
unknown value (SQL NULL), both as an argument's text and as a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

from ..errors import FAILURES, InvalidArgument, blame
from . import apply, merge
from .diffs import reports
from .diffs.merge_patch import merge_patch_diff
from .document import NULL, Node, encode, kind
from .merge_with import Merger
from .mistaken_operations import warn_of_operations
from .operations import read_operations
from .options import (
    read_diff_options,
    read_merge3_options,
    read_merge_patch_diff_options,
    read_options,
)
from .reader import Text, read, read_to_merge, read_to_preserve, remembered
from .three_way import merge3

AsJSON: TypeAlias = Callable[[Any], Text | None]


def already_text(argument: Text) -> Text:
    """The `as_json` of a caller whose arguments are JSON text."""
    return argument


class Call(Protocol):
    def run(self, name: str, arguments: Sequence[Any], as_json: AsJSON) -> bytes | None:
        """Return the result as UTF-8, or raise an Error that names the function and argument."""


@dataclass(frozen=True, slots=True, eq=False)
class Fold:
    """A call that reads a target, and combines each further argument with it in turn."""

    read_target: Callable[[Text], Node]
    read_other: Callable[[Text], Any]
    combine: Callable[[Node, Any], Node]
    depends_on_target: Callable[[Any], bool] | None = None
    """Whether combining this argument needs the target. If not, it makes an unknown result known.

    Where this is None, the first unknown argument ends the call, and later ones are not read.
    """

    def run(
        self, name: str, arguments: Sequence[Any], as_json: AsJSON, first: int = 1
    ) -> bytes | None:
        result, number = None, first
        try:
            for number, argument in enumerate(arguments, first):
                text = as_json(argument)
                if text is None:
                    if self.depends_on_target is None:
                        return None
                    result = None
                elif number == first:
                    result = self.read_target(text)
                else:
                    other = self.read_other(text)
                    if self.depends_on_target and type(other) is not dict:
                        is_whole = not self.depends_on_target(other)
                        # An array replaces an object even under a rule that would join two arrays.
                        if is_whole or (result is not None and kind(result) == "object"):
                            warn_of_operations(name, number, other)
                        if is_whole and result is None:
                            result = NULL
                    if result is not None:
                        result = self.combine(result, other)
            return None if result is None else encode(result)
        except FAILURES as failure:
            raise blame(failure, name, number, first) from failure.__cause__


MERGE_PATCH = Fold(read_to_merge, merge.read_patch, merge.merge_patch, merge.depends_on_target)
MERGE_PRESERVE = Fold(read, remembered(read_to_preserve), merge.merge_preserve)
MERGES = MERGE_PATCH, MERGE_PRESERVE
"""The calls that can go by shape, because they never look at a value."""

APPLY_PATCH = Fold(read, read_operations, apply.apply_patch)


class MergePatchWith:
    """A call whose first argument holds options, and whose others are those of a merge patch."""

    def run(self, name: str, arguments: Sequence[Any], as_json: AsJSON) -> bytes | None:
        try:
            fold = self.under(as_json(arguments[0]))
        except FAILURES as failure:
            raise blame(failure, name, 1) from None
        return fold.run(name, arguments[1:], as_json, first=2)

    def under(self, options: Text | None) -> Fold:
        """The merge patch under these options. Run it only once: it counts the nulls it pads."""
        merger = Merger(read_options(_given(options)))
        return Fold(read_to_merge, merge.read_patch, merger.merge, merger.depends_on_target)


@dataclass(frozen=True, slots=True, eq=False)
class Comparison:
    """A call whose arguments are a fixed number of documents and then, optionally, options."""

    documents: int
    read_options: Callable[[Text], Any]
    compare: Callable[..., Node]
    """It takes the documents and the options."""
    options: Text = "{}"

    def run(self, name: str, arguments: Sequence[Any], as_json: AsJSON) -> bytes | None:
        number, texts, documents = self.documents + 1, {}, []
        try:
            has_options = len(arguments) > self.documents
            given = _given(as_json(arguments[-1])) if has_options else self.options
            options = self.read_options(given)
            for number, argument in enumerate(arguments[: self.documents], 1):
                if (text := as_json(argument)) is None:
                    return None
                texts[number] = text
            # We parse only now, so that a NULL gives NULL even if another document is bad JSON.
            for number in texts:
                documents.append(read(texts[number]))
            return encode(self.compare(*documents, options))
        except FAILURES as failure:
            raise blame(failure, name, number) from failure.__cause__

    def under(self, options: Text | None) -> "Comparison":
        # Bad options must raise here. In `run` they would be blamed on a numbered argument.
        self.read_options(_given(options))
        return replace(self, options=_given(options))


def _given(options: Text | None) -> Text:
    if options is None:
        raise InvalidArgument("must be an object of options, but is NULL")
    return options


MERGE_PATCH_WITH = MergePatchWith()
MERGE_PATCH_DIFF = Comparison(2, read_merge_patch_diff_options, merge_patch_diff)
DIFF = Comparison(2, read_diff_options, reports.diff)
CHANGES = Comparison(2, read_diff_options, reports.changes)
MERGE3 = Comparison(3, read_merge3_options, merge3.merge3)
MERGE3_CONFLICTS = Comparison(3, read_merge3_options, merge3.conflicts)
