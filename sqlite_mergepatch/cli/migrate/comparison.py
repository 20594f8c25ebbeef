"""Deciding whether a row's patched document differs from the stored one."""

from msgspec import Raw

from ...engine.document import NULL, Node
from ...engine.equality import equal, plainly_differ
from ...engine.spelling import with_first_duplicates


def differs(old: Node, new_text: bytes) -> bool:
    """Whether any reader would see a difference. `old` is closed.

    Of two equal keys we read the last, but SQLite reads the first, so both readings count.
    """
    new = Raw(new_text)
    if old == new:
        return False
    return not equal(old, new) or not equal(with_first_duplicates(old), with_first_duplicates(new))


def would_change(target: Node, patch: Node) -> bool:
    """A quick look before a plain merge patch, which spares most rows the cost of `differs`.

    True is certain, but False only means that the change, if there is one, is not obvious.
    """
    if type(target) is not dict or type(patch) is not dict:
        return plainly_differ(target, patch)
    for key, value in patch.items():
        if key not in target:
            if value is not NULL:
                return True
        elif value is NULL or would_change(target[key], value):
            return True
    return False
