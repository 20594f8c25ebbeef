"""The patch of a migration, and what it makes of one row."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from ...engine import calls, spelling
from ...engine.document import (
    NULL,
    Node,
    WrittenKey,
    closed,
    elements,
    encode,
    encode_as_written,
    kind,
    members,
)
from ...engine.merge_with import Merger
from ...engine.options import Options, read_options
from ...engine.reader import read
from ...errors import FAILURES, as_error, blame
from ...sql.conversions import SQLValue, sql_to_json
from ..terminal import CommandError
from .comparison import differs, would_change
from .guards import GuardedMerger, LostContent, check_objects, check_row, refuse_likely_mistake

MODES = {
    "merge": ("json_merge_patch", calls.MERGE_PATCH),
    "preserve": ("json_merge_preserve", calls.MERGE_PRESERVE),
    "json-patch": ("json_apply_patch", calls.APPLY_PATCH),
}


Patched: TypeAlias = tuple[Node, bytes, bool, list[WrittenKey]]
"""The old document, the new text, whether they differ, and the keys that were kept as written."""


class Patch:
    def __init__(self, text: str, mode: str, options: str | None, allow_replace: bool) -> None:
        """Check all that can be checked without a row."""
        self.mode = mode
        self.function, self.fold = MODES[mode]
        self.row_argument = 1
        """The number that the row would have as an argument of `function`, for messages."""
        self.options: Options | None = None
        self.is_plain_merge = mode == "merge" and options is None
        self.is_guarded = mode == "merge" and not allow_replace
        self.replacement: Node | None = None
        """What a row becomes when the patch replaces it whole, if that is to be reported."""
        subject = "--options"
        try:
            if options is not None:
                self.function, self.row_argument = "json_merge_patch_with", 2
                self.options = read_options(options)
            subject = "the patch"
            self.source, self.parsed = read(text), self.fold.read_other(text)
            if self.is_guarded and kind(self.source) != "object":
                refuse_likely_mistake(self.source)
                self.replacement = closed(
                    Merger(self.options or Options()).merge(NULL, self.parsed)
                )
            self.entered_keys = frozenset(self._entered_keys())
            self.enters_arrays = mode == "json-patch" or options is not None
            self.has_escapes = b"\\" in encode(self.source)
        except FAILURES as failure:
            raise CommandError(f"{subject} {as_error(failure)}") from None

    def apply(self, value: SQLValue) -> Patched:
        """Raises Error if the row is bad."""
        argument = self.row_argument
        try:
            old = read(value if type(value) is bytes else sql_to_json(value) or "")
            written: list[WrittenKey] = []
            target = spelling.open_target(old, self.entered_keys, self.enters_arrays, written)
            argument += 1
            patch = self._as_written() if self.has_escapes else self.parsed
            is_changed = self.is_plain_merge and would_change(target, patch)
            new = self._combine(target, patch)
            text = encode_as_written(new) if written or self.has_escapes else encode(new)
            return old, text, is_changed or differs(old, text), written
        except LostContent:
            raise
        except FAILURES as failure:
            raise blame(failure, self.function, argument) from None

    def _combine(self, target: Node, patch: Any) -> Node:
        if self.replacement is not None:
            check_row(target, patch)
        if self.options is not None:
            return (GuardedMerger if self.is_guarded else Merger)(self.options).merge(target, patch)
        if self.is_guarded and self.replacement is None:
            check_objects(target, patch)
        return self.fold.combine(target, patch)

    def _as_written(self) -> Any:
        """The patch with its keys as written. It is opened anew, since a result may edit it."""
        if self.mode == "json-patch":
            return list(map(spelling.operation_as_written, self.parsed, elements(self.source)))
        return spelling.open_as_written(self.source)

    def _entered_keys(self) -> Iterator[str]:
        """Every key under which the patch might edit something inside a value."""
        if self.mode == "json-patch":
            for operation in self.parsed:
                yield from operation.path + operation.source
            return
        pending = [self.source]
        while pending:
            node = pending.pop()
            pending += elements(node)
            for key, value in members(node).items():
                if kind(value) in ("object", "array"):
                    pending.append(value)
                    yield key
