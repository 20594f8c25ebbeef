"""The patch of a migration, and what it makes of one row."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from msgspec import Raw

from ...engine import calls
from ...engine.apply import apply_patch
from ...engine.document import NULL, Node, closed, encode, kind
from ...engine.equality import equal
from ...engine.merge import merge_patch, merge_preserve
from ...engine.merge_with import Merger
from ...engine.options import Options, read_options
from ...engine.reader import Text, is_double_encoded, read, remembered
from ...engine.shapes import by_shape
from ...errors import FAILURES, as_error, blame
from ...sql.conversions import SQLValue, sql_to_json
from ..terminal import CommandError
from .comparison import NAMED_PART, differs, named_part, would_change
from .guards import (
    GuardedMerger,
    LostContent,
    check_objects,
    check_row,
    refuse_eaten_directive,
    refuse_likely_mistake,
    warn_of_directives,
)
from .spelling import Spelling, operations_as_written, patch_as_written
from .unmet_patterns import UnmetPatterns

MODES = {
    "merge": ("json_merge_patch", calls.MERGE_PATCH),
    "preserve": ("json_merge_preserve", calls.MERGE_PRESERVE),
    "json-patch": ("json_apply_patch", calls.APPLY_PATCH),
}

Edit: TypeAlias = Callable[[Node, Any, Spelling], tuple[Node, bool]]
"""Takes a row and the patch. Returns the new document, and True if it is sure to differ."""


class Patch:
    def __init__(self, text: str, mode: str, options: str | None, allow_replace: bool) -> None:
        """Check all that can be checked without a row, and choose the edit."""
        self._function, fold = MODES[mode]
        self._row_argument = 1 if options is None else 2
        self.is_guarded = not allow_replace
        self._replacement: Node | None = None
        subject, rules = "--options", None
        try:
            if options is not None:
                self._function, rules = "json_merge_patch_with", read_options(options)
            subject = "the patch"
            source, parsed = read(text), fold.read_other(text)
            self.keyed = rules.keyed if rules else None
            if rules and self.keyed:
                Merger(rules).merge(NULL, parsed)  # A fault of the patch is not that of a row.
                if self.is_guarded:
                    refuse_eaten_directive(source)
            elif mode == "merge":
                warn_of_directives(source)
            is_keyed_list = self.keyed and self.keyed.at(()) and kind(source) == "array"
            if mode == "merge" and kind(source) != "object" and not is_keyed_list:
                rules = rules or Options()
                if self.is_guarded:
                    refuse_likely_mistake(source)
                    self._replacement = closed(Merger(rules).merge(NULL, parsed))
        except FAILURES as failure:
            raise CommandError(f"{subject} {as_error(failure)}") from None
        self.unmet = UnmetPatterns(rules or Options())
        self.unmet.strike_off(source)
        self._edit = _choose_edit(mode, rules, self.is_guarded)
        self._has_escapes = "\\" in text
        is_plain = mode == "merge" and rules is None and not self._has_escapes
        self._plain_text = encode(source) if is_plain else None
        self._merged, self._named_part = by_shape(calls.MERGE_PATCH), by_shape(NAMED_PART)
        self._check_part = remembered(partial(_check_named_part, parsed, self.is_guarded))
        # A result may edit a patch whose keys are as written, so each row gets a new one.
        as_written = operations_as_written if mode == "json-patch" else patch_as_written
        self._patch = partial(as_written, source) if self._has_escapes else lambda: parsed

    def apply(self, value: SQLValue) -> tuple[bool, bytes, bool]:
        """Whether the row is replaced whole, its new text, and whether that differs. Or raises."""
        argument, patch = self._row_argument, self._plain_text
        try:
            data = value if type(value) is bytes else encode(read(sql_to_json(value) or ""))
            # The route by shape declines any row whose keys need Spelling's care. The checks
            # need only the members that the patch names, which are often the same in many rows.
            if patch and (part := self._named_part(data, patch)):
                is_changed = self._check_part(part)
                if text := self._merged(data, patch):
                    return False, text, is_changed or differs(read(data), text)
            old = read(data)
            self.unmet.strike_off(old)
            argument += 1
            spelling = Spelling(self._has_escapes)
            new, is_changed = self._edit(old, self._patch(), spelling)
            text = spelling.write(new)
            is_replaced = self._replacement is not None and equal(Raw(text), self._replacement)
            return is_replaced, text, is_changed or differs(old, text)
        except LostContent:
            raise
        except FAILURES as failure:
            raise blame(failure, self._function, argument, self._row_argument) from None


def _check_opened(target: Node, patch: Any, is_guarded: bool) -> bool:
    """Raise if the patch would lose content. True means that it is sure to change the target."""
    if is_guarded:
        check_objects(target, patch)
    return would_change(target, patch)


def _check_named_part(patch: Node, is_guarded: bool, part: Text) -> bool:
    return _check_opened(named_part(Raw(part), patch), patch, is_guarded)


def _choose_edit(mode: str, options: Options | None, is_guarded: bool) -> Edit:
    def operate(row: Node, operations: Any, spelling: Spelling) -> tuple[Node, bool]:
        return apply_patch(row, operations, spelling.open), False

    def preserve(row: Node, other: Node, spelling: Spelling) -> tuple[Node, bool]:
        if is_guarded and is_double_encoded(row):
            raise LostContent("it is a JSON string, which would end up inside an array")
        return merge_preserve(spelling.open_along(row, other), other), False

    def merge(row: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        opened = spelling.open_along(row, patch)
        is_changed = _check_opened(opened, patch, is_guarded)
        return merge_patch(opened, patch), is_changed

    def merge_with(row: Node, patch: Node, spelling: Spelling) -> tuple[Node, bool]:
        assert options is not None
        if is_guarded:
            check_row(row, patch)
        merger = GuardedMerger if is_guarded else Merger
        return merger(options, spelling.open).merge(row, patch), False

    edits = {"json-patch": operate, "preserve": preserve, "merge": merge}
    return edits[mode] if options is None else merge_with
