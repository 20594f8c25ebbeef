"""Giving minified JSON the spaces and escapes of `json.dumps`. Numbers keep their spelling."""

import json
import re
from contextlib import suppress

import msgspec

from ..engine.c_reader import minify
from ..engine.reader import may_have_whitespace

_STRING_OR_SEPARATOR = re.compile(rb'"(?:[^"\\]++|\\.)*+"|[,:]')

# An escaped backslash is matched so that what follows it is not taken for an escape.
# The rest is matched in runs, which keeps the halves of a surrogate pair together.
_RESPELLABLE = re.compile(r"\\\\|(?:\\u[0-9a-fA-F]{4}|\\/|[^\x00-\x7e])+")

# Text without a match is already spelled as json.dumps would spell it. A false match only costs
# time. In ASCII, the suspects are an escaped slash, an escaped ASCII character and upper-case hex.
_SUSPECT_IN_ASCII = re.compile(rb"\\(?:/|u(?:00[0-7]|[0-9a-f]{0,3}+[A-F]))")
_SUSPECT_IN_UTF8 = re.compile(rb"\\[/u]")


def respell(text: bytes, in_ascii: int, after_comma: int, after_colon: int) -> bytes:
    """`in_ascii` is json's `ensure_ascii`. The others count the spaces after each separator."""
    return _with_escapes(_with_spaces(text, after_comma, after_colon), in_ascii > 0)


def _with_spaces(text: bytes, after_comma: int, after_colon: int) -> bytes:
    if after_comma == after_colon == 0:
        return text
    if after_comma == after_colon == 1 and _is_minified(text):
        with suppress(msgspec.DecodeError):  # msgspec refuses unpaired surrogate escapes.
            return msgspec.json.format(text, indent=0)
    spaced = {b",": b"," + b" " * after_comma, b":": b":" + b" " * after_colon}
    return _STRING_OR_SEPARATOR.sub(lambda token: spaced.get(token[0], token[0]), text)


def _is_minified(text: bytes) -> bool:
    return not may_have_whitespace(text) or minify(text) is text


def _with_escapes(text: bytes, in_ascii: bool) -> bytes:
    needs_escapes = in_ascii and (not text.isascii() or b"\x7f" in text)
    suspect = _SUSPECT_IN_ASCII if in_ascii else _SUSPECT_IN_UTF8
    if not needs_escapes and not (b"\\" in text and suspect.search(text)):
        return text

    def respelt(run: re.Match[str]) -> str:
        return json.dumps(json.loads(f'"{run[0]}"'), ensure_ascii=in_ascii)[1:-1]

    return _RESPELLABLE.sub(respelt, text.decode()).encode(errors="backslashreplace")
