"""Whole calls, from argument texts to a result: what SQL, Python and the command all run.

An argument of None is unknown, and so is a result of None. Each function takes its arguments
one at a time and finishes with one before it takes the next, so `run` can tell which one failed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from operator import length_hint
from typing import Any, TypeAlias

from ..errors import FAILURES, InvalidArgument, blame
from . import apply, merge
from . import diff as diffs
from .document import NULL, Node, encode
from .merge_with import Merger
from .operations import read_operations
from .options import Options, read_options
from .reader import read, read_to_merge

Call: TypeAlias = "Callable[[Iterator[Any]], Node | None]"
Step: TypeAlias = "Callable[[Node, str], Node]"


def run(
    name: str, call: Call, arguments: Sequence[object], to_text: Callable[[Any], str | None]
) -> str | None:
    """Run a call on arguments that `to_text` turns into JSON text. Raises only Error."""
    unread = iter(arguments)
    try:
        result = call(map(to_text, unread))
        if result is None:
            return None
        data = encode(result)
        del result  # It holds a copy of the document; let that go before making another.
        return data.decode()
    except FAILURES as failure:
        raise blame(failure, name, len(arguments) - length_hint(unread)) from None


def merge_patch(
    texts: Iterator[str | None],
    merge_one: Callable[[Node, Node], Node] = merge.merge_patch,
    depends_on_target: Callable[[Node], bool] = lambda patch: isinstance(patch, dict),
) -> Node | None:
    """An unknown result stays unknown until a patch replaces it. Everything is validated."""
    text = next(texts)
    result = None if text is None else read_to_merge(text)
    for text in texts:
        if text is None:
            result = None
        elif result is not None:
            result = merge_one(result, merge.read_patch(text))
        elif not depends_on_target(patch := merge.read_patch(text)):
            result = merge_one(NULL, patch)
    return result


def merge_patch_with(texts: Iterator[str | None]) -> Node | None:
    options = next(texts)
    if options is None:
        raise InvalidArgument("must be an object of options, but is NULL")
    return merge_patch_under(read_options(options), texts)


def merge_patch_under(options: Options, texts: Iterator[str | None]) -> Node | None:
    merger = Merger(options)
    return merge_patch(texts, merger.merge, merger.depends_on_target)


def merge_preserve(texts: Iterator[str | None]) -> Node | None:
    """The first unknown argument ends the call; later ones are not read."""
    result = None
    for text in texts:
        if text is None:
            return None
        result = read(text) if result is None else preserve_step(result, text)
    return result


def merge_patch_diff(texts: Iterator[str]) -> Node:
    return diffs.merge_patch_diff(read(next(texts)), read(next(texts)))


def apply_patch(texts: Iterator[str]) -> Node:
    return apply.apply_patch(read(next(texts)), read_operations(next(texts)))


def diff(texts: Iterator[str]) -> Node:
    return diffs.diff(read(next(texts)), read(next(texts)))


def patch_step(result: Node, text: str) -> Node:
    return merge.merge_patch(result, merge.read_patch(text))


def preserve_step(result: Node, text: str) -> Node:
    return merge.merge_preserve(result, read(text))
