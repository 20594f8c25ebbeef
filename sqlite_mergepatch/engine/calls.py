"""Whole calls, from argument texts to a result: what SQL, Python and the command all run.

An argument of None is unknown, and so is a result of None. Each function takes its arguments
one at a time and finishes with one before it takes the next, so `run` can tell which one failed.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import length_hint
from typing import Any, TypeAlias

from ..errors import FAILURES, blame
from . import merge
from .document import Node, encode
from .reader import read

Texts: TypeAlias = Iterator[str | None]
Call: TypeAlias = "Callable[[Texts], Node | None]"


def run(
    name: str, call: Call, arguments: Sequence[object], to_text: Callable[[Any], str | None]
) -> str | None:
    """Run a call on arguments that `to_text` turns into JSON text. Raises only Error."""
    unread = iter(arguments)
    try:
        result = call(map(to_text, unread))
        return None if result is None else encode(result).decode()
    except FAILURES as failure:
        raise blame(failure, name, len(arguments) - length_hint(unread)) from None


def merge_patch(texts: Texts) -> "Node | None":
    """An unknown result stays unknown until a patch replaces it. Everything is validated."""
    text = next(texts)
    result = None if text is None else read(text)
    for text in texts:
        if text is None:
            result = None
        elif result is not None:
            result = merge.merge_patch(result, merge.read_patch(text))
        elif not isinstance(patch := merge.read_patch(text), dict):
            result = patch
    return result


def merge_preserve(texts: Texts) -> "Node | None":
    """The first unknown argument ends the call; later ones are not read."""
    result = None
    for text in texts:
        if text is None:
            return None
        result = read(text) if result is None else merge.merge_preserve(result, read(text))
    return result
