"""The kinds of patch that can rewrite a stored document. Each is read once, and used on many."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, TypeAlias

from msgspec import Raw

from ..apply import apply_patch
from ..calls import MERGE_PATCH, Fold
from ..document import Node, encode, kind, members
from ..merge import merge_patch, merge_preserve, read_patch
from ..merge_with import Merger
from ..operations import read_operations
from ..options import Options
from ..places import children
from ..reader import Text, is_double_encoded, read, read_to_preserve, remembered
from ..shapes import by_shape
from .comparison import differs, would_change
from .losses import GuardedMerger, LostContent, check_objects, check_row
from .spelling import Spelling, operations_as_written, patch_as_written
from .splitting import as_names

Edited: TypeAlias = tuple[bytes, bool]
"""A document's new text, and whether any reader would see a difference."""


class Edit(ABC):
    """If it `is_guarded`, it raises LostContent in place of throwing content away."""

    def __init__(self, text: str, is_guarded: bool) -> None:
        self._source, self._is_guarded = read(text), is_guarded
        self._parsed = self._read(text)
        self._has_escapes = "\\" in text
        self.names = as_names(self._keys())
        """Every key that the patch names, at any depth."""

    def apply(self, document: Node) -> Edited:
        """The document must be closed."""
        # A patch with written keys can end up in the result and be edited there, so each document
        # gets a new one.
        patch = self._as_written() if self._has_escapes else self._parsed
        spelling = Spelling(self.names, self._has_escapes)
        new, is_changed = self._edit(document, patch, spelling)
        text = spelling.write(new)
        return text, is_changed or differs(document, text, self.names)

    def apply_by_shape(self, text: bytes) -> Edited | None:
        """The quick route, for a text that has not been read yet. None means that it declines."""
        return None

    def named_part(self, text: bytes) -> bytes | None:
        """A smaller document that the edit changes in the same way. None means that it declines."""
        return None

    @abstractmethod
    def _edit(self, document: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        """The new document, and True if it is sure to differ."""

    def _read(self, text: str) -> Any:
        return read_patch(text)

    def _as_written(self) -> Any:
        return patch_as_written(self._source)

    def _keys(self) -> Iterator[str]:
        pending = [self._source]
        while pending:
            for step, child in children(pending.pop()):
                pending.append(child)
                if isinstance(step, str):
                    yield step


class MergePatch(Edit):
    def __init__(self, text: str, is_guarded: bool) -> None:
        super().__init__(text, is_guarded)
        self._text = encode(self._source)
        self._merged, self._named_part = by_shape(MERGE_PATCH), by_shape(_NAMED_PART)
        self._check_part = remembered(self._check_named_part)

    def apply_by_shape(self, text: bytes) -> Edited | None:
        if not (part := self.named_part(text)):
            return None
        # The checks need only the members that the patch names, which many documents share.
        is_changed = self._check_part(part)
        if not (merged := self._merged(text, self._text)):
            return None
        return merged, is_changed or differs(read(text), merged, self.names)

    def named_part(self, text: bytes) -> bytes | None:
        # The C declines any document whose keys need Spelling's care, but would decode the patch's.
        return None if self._has_escapes else self._named_part(text, self._text)

    def _edit(self, document: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        opened = spelling.open_along(document, patch)
        is_changed = self._check(opened, patch)
        return merge_patch(opened, patch), is_changed

    def _check_named_part(self, part: Text) -> bool:
        return self._check(_named_part(Raw(part), self._parsed), self._parsed)

    def _check(self, opened: Node, patch: Any) -> bool:
        """Raise if the patch would lose content. True means that it is sure to make a change."""
        if self._is_guarded:
            check_objects(opened, patch)
        return would_change(opened, patch)


def _named_part(target: Node, patch: Any) -> Node:
    """The target less the members that an object patch does not name. What it enters is open."""
    if kind(target) != "object":
        return target
    named = {}
    for key, value in members(target).items():
        if key in patch:
            named[key] = _named_part(value, patch[key]) if type(patch[key]) is dict else value
    return named


# Like a merge, this never looks at a value, so it can go by shape.
_NAMED_PART = Fold(read, read_patch, _named_part)


class MergePatchWith(Edit):
    """Unlike `MergePatch`, it also takes a patch that is not an object."""

    def __init__(self, text: str, is_guarded: bool, options: Options) -> None:
        super().__init__(text, is_guarded)
        self._options = options

    def _edit(self, document: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        if self._is_guarded:
            check_row(document, patch)
        merger = GuardedMerger if self._is_guarded else Merger
        return merger(self._options, spelling.open).merge(document, patch), False


class MergePreserve(Edit):
    def _edit(self, document: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        if self._is_guarded and is_double_encoded(document):
            raise LostContent("it is a JSON string, which would end up inside an array")
        return merge_preserve(spelling.open_along(document, patch), patch), False

    def _read(self, text: str) -> Any:
        return read_to_preserve(text)


class Operations(Edit):
    def _edit(self, document: Node, patch: Any, spelling: Spelling) -> tuple[Node, bool]:
        return apply_patch(document, patch, spelling.open), False

    def _read(self, text: str) -> Any:
        return read_operations(text)

    def _as_written(self) -> Any:
        return operations_as_written(self._source)

    def _keys(self) -> Iterator[str]:
        for operation in self._parsed:
            yield from operation.path + operation.source
