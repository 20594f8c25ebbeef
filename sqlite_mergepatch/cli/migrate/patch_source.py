"""Finding the patch that a command line names, and checking it before any row is read."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ...engine.reader import decode, read
from ...errors import FAILURES, as_error, quoted
from ..terminal import CommandError

Source = TypeVar("Source")
Parsed = TypeVar("Parsed")


def patch_text(argument: str) -> str:
    """The argument is inline JSON, the name of a file, or "-"."""
    if argument == "-":
        return checked("the patch", decode, sys.stdin.buffer.read())
    is_file = os.path.exists(argument)
    try:
        checked("the patch", read, argument)
    except CommandError:
        if is_file:
            return checked("the patch", decode, Path(argument).read_bytes())
        if argument.lstrip().startswith(("{", "[", '"')):
            raise
        raise CommandError(f"the patch {quoted(argument)} is neither a file nor JSON") from None
    if is_file:
        raise CommandError(
            f"the patch {argument} is both JSON and a file; the file is ./{argument}"
        )
    return argument


def checked(subject: str, parse: Callable[[Source], Parsed], source: Source) -> Parsed:
    try:
        return parse(source)
    except FAILURES as failure:
        raise CommandError(f"{subject} {as_error(failure)}") from None
