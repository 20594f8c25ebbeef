"""Reading SQL scripts as people save them."""

import io
import json
from typing import TextIO

_MARK_SKIPPING = {"utf-8": "utf-8-sig", "utf8": "utf-8-sig"}


def open_script(source: io.BufferedReader, encoding: str) -> TextIO:
    """Decode a stream. A byte-order mark or the NULs of UTF-16 and UTF-32 overrule `encoding`."""
    head = source.peek()
    detected = json.detect_encoding(head)  # It needs only that the text start in ASCII.
    encoding = _MARK_SKIPPING.get(encoding.lower(), encoding) if detected == "utf-8" else detected
    # Where lines end in a plain LF, a CR is data: part of a string in a dump, say.
    first_line = head.decode(encoding, "ignore").partition("\n")[0]
    return io.TextIOWrapper(source, encoding, newline=None if "\r" in first_line else "\n")
