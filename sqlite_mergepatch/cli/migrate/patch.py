"""The patch of a migration, and its guards against throwing a row's content away."""

from typing import Any, cast

from ...engine.document import NULL, Node, closed, elements, encode, kind, members
from ...engine.equality import changed, would_change
from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES, PatchFailed, as_error, blame
from ...sql.functions import FUNCTIONS
from ...sql.values import SQLValue, to_text
from ..terminal import CommandError

MODES = {
    "merge": "json_merge_patch",
    "preserve": "json_merge_preserve",
    "json-patch": "json_apply_patch",
}


class Patch:
    def __init__(self, text: str, mode: str, options: str | None, allow_replace: bool) -> None:
        """All that can be checked without a row is checked here."""
        self.name = MODES[mode] if options is None else "json_merge_patch_with"
        self.call = cast(Any, FUNCTIONS[self.name].call)  # A Fold, or one under options.
        self.options = options
        subject = "--options"
        try:
            fold = self.call if options is None else self.call.under(options)
            subject = "the patch"
            self.parsed = fold.read_other(text)
            self._is_plain = self.name == MODES["merge"] and type(self.parsed) is dict
            guarded = mode == "merge" and not allow_replace
            self.needs_object = guarded and kind(self.parsed) == "object"
            self.replacement = None
            """What a row becomes if it is replaced whole, where that is to be reported."""
            if guarded and not self.needs_object:
                _refuse_likely_mistake(self.parsed)
                self.replacement = closed(fold.combine(NULL, self.parsed))
        except FAILURES as failure:
            raise CommandError(f"{subject} {as_error(failure)}") from None

    def apply(self, value: SQLValue) -> tuple[bytes, bool]:
        """The result, and whether it differs from the value. Raises Error for a bad row."""
        fold = self.call
        if self._is_plain and type(value) is bytes:  # The common case, by a shorter way.
            try:
                old = fold.read_target(value)
                if type(old) is dict or (old := members(old)):
                    differs = would_change(old, self.parsed)
                    return encode(fold.combine(old, self.parsed)), differs
            except FAILURES:
                pass  # The general way words the error.
        return self._apply_generally(value)

    def _apply_generally(self, value: SQLValue) -> tuple[bytes, bool]:
        fold, argument = self.call, 1
        if self.options is not None:
            fold, argument = fold.under(self.options), 2
        try:
            old = fold.read_target(value if type(value) is bytes else to_text(value))
            argument += 1
            is_open = type(old) is dict
            new = fold.combine(old.copy() if is_open else old, self.parsed)
            text, differs = encode(new), changed(old, new)
        except FAILURES as failure:
            raise blame(failure, self.name, argument) from None
        if not is_open and self.needs_object and kind(old) not in ("null", kind(new)):
            raise PatchFailed(f"it is a JSON {kind(old)}, which an object patch would throw away")
        return text, differs


def _refuse_likely_mistake(patch: Node) -> None:
    items = elements(patch)
    if is_double_encoded(patch):
        what = "is double-encoded (a string that holds JSON)"
        cure = "decode it, and for a list of operations pass --mode json-patch"
    # One operation is enough, since the others may be misspelt. [] is the diff of equal documents.
    elif patch == read("[]") or any({"op", "path"} <= members(item).keys() for item in items):
        what, cure = "is a list of RFC 6902 operations", "pass --mode json-patch"
    else:
        return
    raise PatchFailed(f"{what}, and would replace every row; {cure}, or else --allow-replace")
