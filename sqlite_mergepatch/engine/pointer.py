"""RFC 6901 pointers."""

import re
import sys
from collections.abc import Iterable
from typing import TypeAlias

from ..errors import InvalidPatch
from .document import MAX_DEPTH, too_deep

Pointer: TypeAlias = tuple[str, ...]

_BAD_ESCAPE = re.compile(r"~(?![01])")
_INDEX = re.compile(r"0|[1-9][0-9]*")


def parse(text: str) -> Pointer:
    if text and text[0] != "/":
        raise InvalidPatch('a pointer must be empty or start with "/"')
    if _BAD_ESCAPE.search(text):
        raise InvalidPatch('"~" in a pointer must be written "~0"')
    if text.count("/") > MAX_DEPTH:
        raise too_deep()
    return tuple(token.replace("~1", "/").replace("~0", "~") for token in text.split("/")[1:])


def is_pointer(text: str) -> bool:
    return text[:1] in ("", "/") and not _BAD_ESCAPE.search(text)


def spell(steps: Iterable[str | int]) -> str:
    return "".join(["/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps])


def array_index(token: str) -> int | None:
    """The index that a token spells in plain ASCII digits, or None."""
    if not _INDEX.fullmatch(token):
        return None
    # An index of 19 digits is past the end of any array, and int() may refuse a very long one.
    return int(token) if len(token) < 19 else sys.maxsize
