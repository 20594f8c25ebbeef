"""Finding the patch that a command line names."""

import json
import os
import re
import sys
from pathlib import Path

from ...engine.reader import decode, read
from ...errors import FAILURES, InvalidJSON, as_error, quoted
from ..terminal import CommandError


def patch_text(argument: str) -> str:
    """The argument is inline JSON, the name of a file, or "-"."""
    if argument == "-":
        return _from_file(sys.stdin.buffer.read())
    is_file = os.path.exists(argument)
    try:
        read(argument)
    except FAILURES:
        if is_file:
            return _from_file(Path(argument).read_bytes())
        if not argument.lstrip().startswith(("{", "[", '"')):  # Else `Patch` says what is wrong.
            raise CommandError(f"the patch {quoted(argument)} is neither a file nor JSON") from None
    if is_file:
        raise CommandError(f"the patch {argument} is both JSON and a file (write ./{argument})")
    return argument


def _from_file(data: bytes) -> str:
    try:
        read(text := decode(data))
    except InvalidJSON as error:
        before = data.decode(json.detect_encoding(data), "replace")[: error.position]
        lines = re.split(r"\r\n|\r|\n", before)
        place = f"line {len(lines)}, column {len(lines[-1]) + 1}"
        raise CommandError(f"the patch {error} ({place})") from None
    except FAILURES as failure:
        raise CommandError(f"the patch {as_error(failure)}") from None
    return text
