"""Catching RFC 6902 operations that were passed as a merge patch, and so replace the document."""

import logging

from .document import Node, elements
from .operations import looks_like_operation

_CAUSE_AND_CURE = (
    "is a list of RFC 6902 operations, but as a merge patch it replaces the whole document; "
    "to apply the operations, use json_apply_patch (in Python, apply_patch)"
)

_has_warned = False


def is_list_of_operations(patch: Node) -> bool:
    items = elements(patch)
    return bool(items) and all(map(looks_like_operation, items))


def warn_of_operations(function: str, argument: int, patch: Node) -> None:
    """Warn, once for the process, if this merge patch is a list of operations."""
    global _has_warned
    if not _has_warned and is_list_of_operations(patch):
        _has_warned = True
        logging.getLogger("sqlite_mergepatch").warning(
            "%s: argument %d %s", function, argument, _CAUSE_AND_CURE
        )
