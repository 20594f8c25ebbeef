"""Turning a user's text into a node: decoding it, validating all of it, and minifying it."""

import json
import re
from codecs import BOM_UTF8
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import msgspec
from msgspec import Raw

from ..errors import FAILURES, InvalidJSON, NotUnicode
from .c_reader import HAS_C, minify
from .document import Node, encode, kind, members, split_object, string_value

Text: TypeAlias = str | bytes
"""JSON text that has not been validated yet. Bytes must be UTF-8, which is checked too."""

Parsed = TypeVar("Parsed")

_validate = msgspec.json.Decoder(Raw).decode
_SURROGATE_ESCAPE = re.compile(rb"\\u[dD]")
_STRING_OR_TOKENS = re.compile(rb'(?:"(?:[^"\\]++|\\.)*+"|[^ \t\r\n"]++)++')
# A string that starts with a bracket, a space, an escape or a byte-order mark.
_MAY_HOLD_CONTAINER = re.compile(rb'"[{\[ \\\xef]')
_SYNTAX_ERROR = re.compile(r"JSON is malformed: (.*?)(?: in object| in array)? \(byte (\d+)\)")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        invalid = InvalidJSON(
            f"is not valid JSON: its encoding is not UTF-8, UTF-16 or UTF-32 "
            f"(byte 0x{error.object[error.start]:02x} at offset {error.start}); save it as UTF-8"
        )
        invalid.position = len(error.object[: error.start].decode(error.encoding).lstrip("\ufeff"))
        raise invalid from None


def read(text: Text) -> Node:
    """Validate a whole document and return it closed."""
    data = text if isinstance(text, bytes) else to_utf8(text)
    minified = HAS_C and minify(data)
    return Raw(minified) if minified else read_in_python(data)


def read_to_merge(text: Text) -> Node:
    """`read` for a caller that will open the document if it is an object."""
    data = text if isinstance(text, bytes) else to_utf8(text)
    minified = HAS_C and minify(data)
    return Raw(minified) if minified else read_in_python(data, will_open=True)


def read_in_python(data: bytes, will_open: bool = False) -> Node:
    """Read what the C has declined. This gives every error, and serves an install without the C."""
    if not data.isascii():
        _check_utf8(data)
    try:
        if may_have_whitespace(data):
            return Raw(msgspec.json.format(data, indent=-1))
        # Opening validates the text as well, so a minified object takes only one pass.
        return split_object(data) if will_open and data[:1] == b"{" else _validate(data)
    except msgspec.DecodeError:
        return _read_unusual(data)


def may_have_whitespace(data: bytes) -> bool:
    """This says yes even if all the whitespace is inside strings. That only costs time."""
    return 0x20 in data or 0x0A in data or 0x09 in data or 0x0D in data


def read_to_preserve(text: Text) -> Node:
    """`read`, with an object opened unless that would decode its keys or drop its duplicates."""
    node = read(text)
    opened = members(node) if kind(node) == "object" else None
    return opened if opened is not None and Raw(encode(opened)) == node else node


def is_double_encoded(node: Node) -> bool:
    """Whether it is a string that holds a JSON object or array."""
    if type(node) is not Raw or not _MAY_HOLD_CONTAINER.match(node):
        return False
    try:
        return kind(read(string_value(node))) in ("object", "array")
    except FAILURES:
        return False


def remembered(parse: Callable[[Text], Parsed]) -> Callable[[Text], Parsed]:
    """Cache a parser, since one patch often comes with every row. Do not change what it returns.

    With these counts and lengths, a cache holds at most 750,000 bytes or characters of source text.
    """
    short, long = lru_cache(250)(parse), lru_cache(2)(parse)

    def parse_or_recall(text: Text) -> Parsed:
        if len(text) <= 1_000:
            return short(text)
        return long(text) if len(text) <= 250_000 else parse(text)

    return parse_or_recall


def to_utf8(text: Any) -> bytes:
    try:
        return str.encode(text)
    except UnicodeEncodeError as error:
        raise _invalid("unescaped surrogate", error.start) from None


def _check_utf8(data: bytes) -> None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        place = f"byte 0x{error.object[error.start]:02x} at offset {error.start}"
        raise NotUnicode(*error.args).reworded(
            f"is not valid JSON: its text is not valid UTF-8 ({place})"
        ) from None


def _read_unusual(data: bytes) -> Node:
    """Read what msgspec refuses: a byte-order mark, unpaired surrogate escapes, or bad JSON."""
    if data.startswith(BOM_UTF8):
        return read(b" " + data.removeprefix(BOM_UTF8))  # The space keeps positions right.
    try:
        _validate(_SURROGATE_ESCAPE.sub(rb"\\u0", data))
    except msgspec.DecodeError as error:
        raise _syntax_error(str(error), data) from None
    return Raw(b"".join(_STRING_OR_TOKENS.findall(data)))


def _syntax_error(complaint: str, data: bytes) -> InvalidJSON:
    """Reword msgspec's complaint, counting characters where it counts bytes."""
    if found := _SYNTAX_ERROR.match(complaint):
        cause, offset = found[1], int(found[2])
        if cause == "trailing characters":
            offset -= 1  # msgspec has already stepped over the first of them.
    else:
        cause, offset = "unexpected end of text" if data.strip() else "empty text", len(data)
    return _invalid(cause, len(data[:offset].decode(errors="ignore")))


def _invalid(cause: str, position: int) -> InvalidJSON:
    error = InvalidJSON(f"is not valid JSON: {cause} at position {position}")
    error.position = position
    return error
