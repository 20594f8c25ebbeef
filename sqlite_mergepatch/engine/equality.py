"""Equality as JSON: order of members and spelling do not count, and numbers compare exactly."""

import decimal
import json
from itertools import repeat
from typing import Any

from msgspec import Raw

from .document import Node, elements, encode, kind, members

# An exponent can have more digits than int() or Decimal's own exponent will take.
_add_exactly = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX).add

_QUOTE, _BACKSLASH = b'"\\'


class Comparisons:
    """For a walk that compares at every level, which would otherwise be quadratic in the depth.

    It remembers the way to each difference. Nodes are filed by id, and held so that ids last.
    """

    def __init__(self) -> None:
        self._opened: dict[int, tuple[Node, Any]] = {}
        self._unequal: set[tuple[int, int]] = set()

    def open(self, container: Node) -> Any:
        """Its members or elements, not to be changed."""
        if known := self._opened.get(id(container)):
            return known[1]
        return members(container) if kind(container) == "object" else elements(container)

    def equal(self, left: Node, right: Node) -> bool:
        """Whether the two have the same `canonical` form, opening only the parts that differ."""
        pending: list[tuple[Node, Node, Any]] = [(left, right, None)]
        while pending:
            left, right, way = pending.pop()
            if left == right:
                continue
            shared_kind = kind(left)
            if shared_kind != kind(right) or (id(left), id(right)) in self._unequal:
                break
            if shared_kind not in ("object", "array"):
                if plainly_differ(left, right) or canonical(left) != canonical(right):
                    break
                continue
            ours, theirs = self.open(left), self.open(right)
            way = left, ours, right, theirs, way
            if len(ours) != len(theirs):
                break
            if shared_kind == "array":
                pending += zip(ours, theirs, repeat(way))
            elif ours.keys() == theirs.keys():
                pending += [(value, theirs[key], way) for key, value in ours.items()]
            else:
                break
        else:
            return True
        while way:
            left, ours, right, theirs, way = way
            self._opened[id(left)], self._opened[id(right)] = (left, ours), (right, theirs)
            self._unequal.add((id(left), id(right)))
        return False


def equal(left: Node, right: Node) -> bool:
    return Comparisons().equal(left, right)


def plainly_differ(left: Any, right: Any) -> bool:
    """Whole numbers, words, and strings with no escapes have only one spelling."""
    pair = b"".join((left, right)) if type(left) is type(right) is Raw and left != right else b"?"
    return (pair[0] == _QUOTE and _BACKSLASH not in pair) or pair.isdigit() or pair.isalpha()


def canonical(node: Node) -> str:
    """A text that equal values share and unequal ones do not, for use in sets and dicts."""
    return repr(_decode_canonically(encode(node).decode())[0])


def _canonical_number(spelling: str) -> bytes:
    """Significant digits and a power of ten. As bytes, it is taken for no string or boolean."""
    mantissa, _, exponent = spelling.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    digits = (whole + fraction).rstrip("0")
    significant = digits.lstrip("-0")
    if not significant:
        return b"0"
    shift = len(whole) - len(digits)
    power = _add_exactly(decimal.Decimal(exponent), shift) if exponent else shift
    return f"{'-' if whole[0] == '-' else ''}{significant}e{power}".encode()


_decode_canonically = json.JSONDecoder(
    parse_int=_canonical_number,
    parse_float=_canonical_number,
    object_hook=lambda found: dict(sorted(found.items())),
).raw_decode
