"""BLOBs that sort as JSON values do, so that SQLite's MAX and MIN can choose among those values.

Numbers come first, then strings, then the rest. Each BLOB ends with a zero byte and the value's own
text, so the chosen value comes back with every digit.
"""

from ...engine.document import Node, encode, kind, string_value
from ...engine.equality import sign_and_size
from ...errors import LimitExceeded

_REVERSED_DIGITS = bytes.maketrans(b"0123456789", b"9876543210")

# Exponents are written in a fixed width, with this offset.
_MOST_EXPONENT = 10**18


def sortable(node: Node) -> bytes:
    if kind(node) == "number":
        key = b"1" + _number_key(node)
    elif kind(node) == "string":
        # A zero byte in the string must sort after the one that ends the key.
        key = b"2" + string_value(node).encode(errors="surrogatepass").replace(b"\0", b"\0\xff")
    else:
        key = b"3"
    return key + b"\0" + encode(node)


def from_sortable(blob: bytes) -> bytes:
    return blob.rpartition(b"\0")[2]


def _number_key(number: Node) -> bytes:
    sign, exponent, digits = sign_and_size(number)
    if not -_MOST_EXPONENT <= exponent <= _MOST_EXPONENT:
        raise LimitExceeded("has a number whose exponent is too large to compare")
    size = f"{int(exponent) + _MOST_EXPONENT:019}{digits}".encode()
    if sign < 0:  # The colon sorts after every digit, which puts -1 after -1.5.
        return b"0" + size.translate(_REVERSED_DIGITS) + b":"
    return b"2" + size if sign else b"1"
