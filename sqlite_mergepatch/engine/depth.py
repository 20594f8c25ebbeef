"""Refusing a merge that would go too deep, before it has spent long on the way there."""

import json
from itertools import accumulate
from typing import Any

from msgspec import Raw

from .document import MAX_DEPTH, Node, encode, too_deep

# Opening a level scans all the text below it, so reaching the limit would take 256 scans. At this
# depth we look ahead instead, which takes one scan. Few merges get here with much text left.
_LOOK_AHEAD_AT = 4

# These turn a text into signed bytes: 1 for each opening brace, and -1 for each closing one.
_BRACES_AS_STEPS = bytes.maketrans(b"{}", b"\x01\xff")
_ALL_BUT_BRACES = bytes(byte for byte in range(256) if byte not in b"{}")

# Numbers stay text here, because int() refuses more than 4,300 digits.
_parse = json.JSONDecoder(parse_int=str, parse_float=str).decode


def check_depth(target: Node, other: Node, depth: int) -> None:
    """Raise if a merge of two objects at this depth would enter objects past the limit."""
    if depth > MAX_DEPTH or (depth == _LOOK_AHEAD_AT and _will_pass_limit(target, other, depth)):
        raise too_deep()


def _will_pass_limit(target: Node, other: Node, depth: int) -> bool:
    levels = MAX_DEPTH - depth + 1
    text = encode(other)
    if not _looks_deeper_than(levels, text):
        return False
    try:
        theirs = _parse(text.decode())
        pairs = [(theirs if target is other else _parsed(target), theirs)]
        for _ in range(levels):
            pairs = [inner for pair in pairs for inner in _objects_that_meet(*pair)]
    except RecursionError:  # That may be an array's depth, which is no fault.
        return False
    return bool(pairs)


def _looks_deeper_than(levels: int, text: bytes) -> bool:
    """This spares most texts the parsing. Braces in a string can fool it, which only costs time."""
    steps = text.translate(_BRACES_AS_STEPS, _ALL_BUT_BRACES)
    return len(steps) > levels and max(accumulate(memoryview(steps).cast("b"))) > levels


def _objects_that_meet(ours: dict[str, Any], theirs: dict[str, Any]) -> list[tuple[Any, Any]]:
    met = [(_parsed(ours.get(key)), value) for key, value in theirs.items() if type(value) is dict]
    return [(left, right) for left, right in met if type(left) is dict]


def _parsed(node: Any) -> Any:
    """Parse only a closed node.

    An open one may be an aggregate's growing result, which is too large to read for each row.
    """
    return _parse(bytes(node).decode()) if type(node) is Raw else node
