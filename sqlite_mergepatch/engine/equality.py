"""Equality as JSON: order of members and spelling do not count, and numbers compare exactly."""

import decimal
import json
from itertools import repeat
from typing import Any

from msgspec import Raw

from .document import Node, elements, encode, kind, members

# A JSON exponent may have more digits than int() accepts, so we add to it as a Decimal.
_add_exactly = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX).add

_QUOTE, _BACKSLASH = b'"\\'
_IN_NUMBERS = b"0123456789+-.eE"


class Comparisons:
    """Equality for a walk, such as a diff, that compares two documents again at every level.

    Say the walk starts with {"a":{"b":{"c":1}}} and {"a":{"b":{"c":2}}}. To find that they differ,
    `equal` must open both, then both values of "a", then both values of "b". The walk then steps
    into "a" and asks again, and then into "b". Done afresh each time, that opens 3 + 2 + 1 pairs,
    so the time grows with the square of the depth.

    So when `equal` finds a difference, it remembers each pair of containers on the way down to it:
    that they are unequal, and their open forms. `open` hands the walk those same open forms, so the
    walk's next question is about the very same nodes, and is answered at once.

    Nodes are looked up by id. They are stored too, because Python reuses the id of a freed object.
    """

    def __init__(self) -> None:
        self._opened: dict[int, tuple[Node, Any]] = {}
        self._unequal: set[tuple[int, int]] = set()

    def open(self, container: Node) -> Any:
        """The members or elements of a container. The caller must not change them."""
        if known := self._opened.get(id(container)):
            return known[1]
        return members(container) if kind(container) == "object" else elements(container)

    def equal(self, left: Node, right: Node) -> bool:
        """Whether the two have the same `canonical` form, opening only the parts that differ."""
        # `way` is a linked list of the pairs of containers above a pair, innermost first.
        # Each `break` below means that we have found a difference.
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
    """Whether two scalars of one type differ, where that can be seen without parsing them.

    Plain digits, true, false, null and strings without escapes each have only one plain spelling.
    Other numbers differ if the doubles nearest to them do.
    """
    pair = b"".join((left, right)) if type(left) is type(right) is Raw and left != right else b"?"
    if (pair[0] == _QUOTE and _BACKSLASH not in pair) or pair.isdigit() or pair.isalpha():
        return True
    return not pair.translate(None, _IN_NUMBERS) and float(bytes(left)) != float(bytes(right))


def canonical(node: Node) -> str:
    """A text that equal values share and unequal ones do not, for use in sets and dicts."""
    return repr(_decode_canonically(encode(node).decode())[0])


def is_greater_number(left: Node, right: Node) -> bool:
    """Compare two numbers exactly, whatever their size."""
    (left_sign, *left_size), (right_sign, *right_size) = map(sign_and_size, (left, right))
    if left_sign != right_sign:
        return left_sign > right_sign
    return left_size > right_size if left_sign > 0 else left_size < right_size


def sign_and_size(number: Node) -> tuple[int, decimal.Decimal, str]:
    """The sign, the power of ten of the first digit, and the digits. The last two sort by size."""
    signed, _, power = _canonical_number(encode(number).decode()).decode().partition("e")
    digits = signed.lstrip("-")
    sign = 0 if digits == "0" else 1 if digits == signed else -1
    return sign, _add_exactly(decimal.Decimal(power or 0), len(digits)), digits


def _canonical_number(spelling: str) -> bytes:
    """The significant digits and a power of ten: 1.50 and 15e-1 both give b"15e-1".

    It is bytes, so that its repr cannot equal that of a string or a boolean.
    """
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
