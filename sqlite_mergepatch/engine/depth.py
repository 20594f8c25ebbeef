"""Refusing a merge that would go too deep, before it has spent long on the way there."""

import json
from typing import Any

from .document import MAX_DEPTH, Node, encode, too_deep

# Opening a level scans all the text below it, so reaching the limit would take 256 scans. At this
# depth, which few merges reach with much text left, we look ahead in one.
_LOOK_AHEAD_AT = 4

# Numbers stay text here, because int() refuses more than 4,300 digits.
_parse = json.JSONDecoder(parse_int=str, parse_float=str).decode


def check_depth(target: Node, other: Node, depth: int) -> None:
    """Raise if a merge of two objects at this depth would enter objects past the limit."""
    if depth > MAX_DEPTH or (depth == _LOOK_AHEAD_AT and _will_pass_limit(target, other, depth)):
        raise too_deep()


def _will_pass_limit(target: Node, other: Node, depth: int) -> bool:
    levels = MAX_DEPTH - depth + 1
    text = encode(other)
    if text.count(b'":{') < levels:
        return False
    try:
        theirs = _parse(text.decode())
        ours = theirs if target is other else _parse(encode(target).decode())
    except RecursionError:  # That may be an array's depth, which is no fault.
        return False
    pairs: list[tuple[Any, Any]] = [(ours, theirs)]
    for _ in range(levels):
        inner = ((left.get(key), right[key]) for left, right in pairs for key in right)
        pairs = [pair for pair in inner if type(pair[0]) is type(pair[1]) is dict]
    return bool(pairs)
