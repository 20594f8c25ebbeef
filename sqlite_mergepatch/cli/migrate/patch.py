"""The patch of a migration: checking it, choosing the engine's edit, and wording its errors."""

from typing import TypeAlias

from msgspec import Raw

from ...engine.document import NULL, Node, closed, encode, kind
from ...engine.equality import equal
from ...engine.merge import read_patch
from ...engine.merge_with import Merger
from ...engine.options import Options, read_options
from ...engine.reader import read
from ...engine.rewriting.edits import Edit, MergePatch, MergePatchWith, MergePreserve, Operations
from ...engine.rewriting.losses import LostContent
from ...engine.rewriting.splitting import Names
from ...errors import FAILURES, as_error, blame
from ...sql.conversions import SQLValue, sql_to_json
from ..terminal import CommandError
from .mistakes import (
    refuse_eaten_directive,
    refuse_merged_operations,
    refuse_mistaken_replacement,
    warn_of_directives,
)
from .unmet_patterns import UnmetPatterns

MODES = {
    "merge": "json_merge_patch",
    "preserve": "json_merge_preserve",
    "json-patch": "json_apply_patch",
}

Outcome: TypeAlias = tuple[bool, bytes, bool]
"""Whether the patch replaces the value whole, the new text, and whether that differs."""


class Patch:
    def __init__(self, text: str, mode: str, options: str | None, allow_replace: bool) -> None:
        """Check all that can be checked without a row."""
        self._function = MODES[mode] if options is None else "json_merge_patch_with"
        self._row_argument = 1 if options is None else 2
        self._replacement: Node | None = None
        try:
            rules = None if options is None else read_options(options)
        except FAILURES as failure:
            raise CommandError(f"--options {as_error(failure)}") from None
        try:
            self._edit = self._checked_edit(text, mode, rules, is_guarded=not allow_replace)
        except FAILURES as failure:
            raise CommandError(f"the patch {as_error(failure)}") from None
        self.names, self.keyed = self._edit.names, rules.keyed if rules else None
        self.named_part = self._edit.named_part
        self.unmet = UnmetPatterns(rules or Options())
        self.unmet.strike_off(read(text))

    def _checked_edit(self, text: str, mode: str, rules: Options | None, is_guarded: bool) -> Edit:
        if mode == "json-patch":
            return Operations(text, is_guarded)
        source = read(text)
        if is_guarded and (mode == "preserve" or kind(source) == "object"):
            refuse_merged_operations(source)
        if mode == "preserve":
            return MergePreserve(text, is_guarded)
        if rules and rules.keyed:
            # Try the patch by itself first, so that its own faults are not blamed on a row.
            Merger(rules).merge(NULL, read_patch(text))
            if is_guarded:
                refuse_eaten_directive(source)
        else:
            warn_of_directives(source)
        if rules is None and kind(source) == "object":
            return MergePatch(text, is_guarded)
        rules = rules or Options()
        is_keyed_list = rules.keyed and rules.keyed.at(()) and kind(source) == "array"
        if is_guarded and kind(source) != "object" and not is_keyed_list:
            refuse_mistaken_replacement(source)
            self._replacement = closed(Merger(rules).merge(NULL, read_patch(text)))
        return MergePatchWith(text, is_guarded, rules)

    def apply(self, value: SQLValue) -> Outcome:
        argument = self._row_argument
        try:
            data = value if type(value) is bytes else encode(read(sql_to_json(value) or ""))
            if edited := self._edit.apply_by_shape(data):
                return False, *edited
            old = read(data)
            self.unmet.strike_off(old)
            argument += 1
            text, is_changed = self._edit.apply(old)
            is_replaced = self._replacement is not None and equal(Raw(text), self._replacement)
            return is_replaced, text, is_changed
        except LostContent:
            raise
        except FAILURES as failure:
            raise blame(failure, self._function, argument, self._row_argument) from None


class NoPatch:
    """Takes the place of a `Patch` in a job that only stores what --source gives."""

    names: Names = frozenset()
    keyed = None
    unmet = UnmetPatterns(Options())

    def apply(self, value: SQLValue) -> Outcome:
        try:
            return False, encode(read(sql_to_json(value) or "")), False
        except FAILURES as failure:
            error = as_error(failure)
            raise error.reworded(f"the value of --source {error}") from None
