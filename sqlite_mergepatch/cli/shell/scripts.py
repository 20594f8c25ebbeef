"""Reading scripts and other text as people save them."""

import io
import json
from collections.abc import Iterator
from typing import TextIO

import apsw

from ..sql_tokens import TOKEN
from ..terminal import CommandError

_MARK_SKIPPING = {"utf-8": "utf-8-sig", "utf8": "utf-8-sig"}


def open_text(source: io.BufferedReader, encoding: str) -> io.TextIOWrapper:
    """Decode a stream. A byte-order mark or the NULs of UTF-16 and UTF-32 overrule `encoding`."""
    detected = json.detect_encoding(source.peek())  # This suits any text that starts in ASCII.
    encoding = _MARK_SKIPPING.get(encoding.lower(), encoding) if detected == "utf-8" else detected
    return io.TextIOWrapper(source, encoding, newline="")


def open_script(source: io.BufferedReader, encoding: str) -> TextIO:
    script = open_text(source, encoding)
    # If the first line ends in a plain LF, any later CR is data, as in a string in a dump.
    start = source.peek().decode(script.encoding, "ignore")
    if not start.startswith("."):  # A CR inside the first statement's strings is no evidence.
        start = TOKEN.sub(lambda token: token[0] if token.lastgroup else "", start)
    first_line = start.partition("\n")[0]
    script.reconfigure(newline=None if "\r" in first_line else "\n")
    return script


def read_statement(first: str, rest: Iterator[str]) -> str:
    """Read lines up to the end of a statement. The last statement of a script needs no semicolon.

    Asking SQLite after each line whether the statement is complete would take quadratic time. So we
    track quotes and comments ourselves, and ask only when a line ends in ";".
    """
    if apsw.complete(first + "\n"):
        return first
    lines, unclosed, last = [first], "", ""
    while True:
        for piece in TOKEN.finditer(f"{unclosed} {lines[-1]}"):
            unclosed = piece["unclosed"] or ""
            if not piece["comment"] and unclosed != "/*":
                last = piece[0]
        if not unclosed and last in ("", ";"):
            statement = "\n".join(lines)
            if not last or apsw.complete(statement + "\n"):  # A trigger has ";" inside.
                return statement
        if (line := next(rest, None)) is None:
            break
        lines.append(line)
    statement = "\n".join([*lines, ";"])
    if not apsw.complete(statement):
        raise CommandError(f"Incomplete SQL: {statement[:-2]}")
    return statement
