"""Equality as JSON: order of members and spelling do not count, and numbers compare exactly."""

import decimal
import json

from .document import Node, elements, encode, kind, members

# An exponent can have more digits than int() or Decimal's own exponent will take.
_add_exactly = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX).add


def equal(left: Node, right: Node) -> bool:
    """Whether the two have the same `canonical` form, opening only the parts that differ."""
    pending = [(left, right)]
    while pending:
        left, right = pending.pop()
        if left == right:
            continue
        shared_kind = kind(left)
        if shared_kind != kind(right):
            return False
        if shared_kind == "object":
            left, right = members(left), members(right)
            if left.keys() != right.keys():
                return False
            pending += [(value, right[key]) for key, value in left.items()]
        elif shared_kind == "array":
            left, right = elements(left), elements(right)
            if len(left) != len(right):
                return False
            pending += zip(left, right, strict=True)
        elif canonical(left) != canonical(right):
            return False
    return True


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
