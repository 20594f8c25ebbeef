"""Cutting an object at a few of its members, without opening the others.

Opening a wide object takes several times the memory of its text. Cutting it takes one copy.
"""

from collections.abc import Iterable
from typing import TypeAlias

from msgspec import Raw

from ..c_reader import split_at_names
from ..document import Node, encode, split_slowly

Names: TypeAlias = frozenset[bytes]
"""Decoded keys, in UTF-8."""

# We cut an object of more than this many bytes. A smaller one costs little to open whole.
WIDE_OBJECT = 500


def as_names(keys: Iterable[str]) -> Names:
    return frozenset(key.encode(errors="surrogatepass") for key in keys)


def split_at(node: Node, names: Names) -> list[bytes]:
    """Cut a closed object into a run of members, a key, its value, a run, and so on to a last run.

    At "b", `{"a":1,"b":2,"c":3,"d":4}` gives `"a":1`, `"b"`, `2` and `"c":3,"d":4`. A run may be
    empty. No run holds a member that has one of the names, but other members may be cut out too.
    """
    text = encode(node)
    return split_at_names(text, names) or _split_at_every_member(text)


def _split_at_every_member(text: bytes) -> list[bytes]:
    found, parts = split_slowly(Raw(text)), [b""]
    for key, value in zip(found[::2], found[1::2], strict=True):
        parts += encode(key), encode(value), b""
    return parts


def narrowed(old: Node, new: Node, names: Names) -> tuple[Node, Node]:
    """Two objects with only the named members. If their other members differ, both stay whole."""
    ours, theirs = split_at(old, names), split_at(new, names)
    if b",".join(filter(None, ours[::3])) != b",".join(filter(None, theirs[::3])):
        return old, new
    return _without_runs(ours), _without_runs(theirs)


def _without_runs(parts: list[bytes]) -> Raw:
    return Raw(b"{%b}" % b",".join(map(b":".join, zip(parts[1::3], parts[2::3], strict=True))))
