"""Whole calls, from arguments to a result's text: what SQL, Python and the command all run.

Each way in brings its own `to_text`. A text of None is unknown, and so is a result of None.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

from ..errors import FAILURES, InvalidArgument, blame
from . import apply, diff, merge, merge3
from .document import NULL, Node, encode
from .merge_with import Merger
from .operations import read_operations
from .options import Merge3Options, read_merge3_options, read_options
from .reader import Text, read, read_to_merge, read_to_preserve, remembered

ToText: TypeAlias = Callable[[Any], Text | None]


class Call(Protocol):
    def run(self, name: str, arguments: Sequence[Any], to_text: ToText) -> bytes | None:
        """The result as UTF-8. Raises only Error, worded with the name and the argument."""


@dataclass(frozen=True, slots=True)
class Fold:
    """A call that reads a target, and combines each further argument with it in turn."""

    read_target: Callable[[Text], Node]
    read_other: Callable[[Text], Any]
    combine: Callable[[Node, Any], Node]
    depends_on_target: Callable[[Any], bool] | None = None
    """An unknown result stays so until an argument for which this is false.

    Without it, the first unknown argument ends the call, and later ones are not read.
    """

    def run(
        self, name: str, arguments: Sequence[Any], to_text: ToText, first: int = 1
    ) -> bytes | None:
        result, number = None, first
        try:
            for number, argument in enumerate(arguments, first):
                text = to_text(argument)
                if text is None:
                    if self.depends_on_target is None:
                        return None
                    result = None
                elif number == first:
                    result = self.read_target(text)
                elif result is not None:
                    result = self.combine(result, self.read_other(text))
                elif self.depends_on_target:
                    other = self.read_other(text)
                    result = None if self.depends_on_target(other) else self.combine(NULL, other)
            return None if result is None else encode(result)
        except FAILURES as failure:
            raise blame(failure, name, number) from failure.__cause__


MERGE_PATCH = Fold(read_to_merge, merge.read_patch, merge.merge_patch, merge.depends_on_target)
MERGE_PRESERVE = Fold(read_to_preserve, remembered(read_to_preserve), merge.merge_preserve)
MERGE_PATCH_DIFF = Fold(read, read, diff.merge_patch_diff)
APPLY_PATCH = Fold(read, read_operations, apply.apply_patch)
DIFF = Fold(read, read, diff.diff)


class MergePatchWith:
    """The options, then the arguments of a merge patch."""

    def run(self, name: str, arguments: Sequence[Any], to_text: ToText) -> bytes | None:
        try:
            fold = self.under(to_text(arguments[0]))
        except FAILURES as failure:
            raise blame(failure, name, 1) from None
        return fold.run(name, arguments[1:], to_text, first=2)

    def under(self, options: Text | None) -> Fold:
        """Good for one run: it counts towards the limits of a call."""
        merger = Merger(read_options(_given(options)))
        return Fold(read_to_merge, merge.read_patch, merger.merge, merger.depends_on_target)


@dataclass(frozen=True, slots=True)
class ThreeWay:
    """Base, ours and theirs, and perhaps options."""

    combine: Callable[[Node, Node, Node, Merge3Options], Node]
    options: Merge3Options = Merge3Options()  # noqa: RUF009  # It is a tuple.

    def run(self, name: str, arguments: Sequence[Any], to_text: ToText) -> bytes | None:
        number, texts, sides = 4, {}, []
        try:
            call = self.under(to_text(arguments[3])) if len(arguments) > 3 else self
            for number in 1, 2, 3:
                if (text := to_text(arguments[number - 1])) is None:
                    return None
                texts[number] = text
            for number in texts:  # Only now, so that an unknown side wins over a bad one.
                sides.append(read(texts[number]))
            base, ours, theirs = sides
            return encode(self.combine(base, ours, theirs, call.options))
        except FAILURES as failure:
            raise blame(failure, name, number) from failure.__cause__

    def under(self, options: Text | None) -> "ThreeWay":
        return replace(self, options=read_merge3_options(_given(options)))


def _given(options: Text | None) -> Text:
    if options is None:
        raise InvalidArgument("must be an object of options, but is NULL")
    return options


MERGE_PATCH_WITH = MergePatchWith()
MERGE3 = ThreeWay(merge3.merge3)
MERGE3_CONFLICTS = ThreeWay(merge3.conflicts)
