"""cmd has no single quotes. It passes them on as part of a word, and splits at their spaces."""

import os
import re
import sys
from itertools import pairwise

from ..errors import quoted
from .terminal import report


def refuse_single_quotes(arguments: list[str]) -> None:
    for option, word in pairwise(["", *arguments]):
        if word.startswith("-") and "=" in word:
            option, word = word.split("=", 1)
        if _is_mistake(option, word):
            report(
                f"{quoted(word)} starts with a single quote, which cmd takes for a plain "
                'character; use double quotes, and double those inside, as in "{""a"":1}"'
            )
            sys.exit(2)


def _is_mistake(option: str, word: str) -> bool:
    """No statement or patch starts with a quote. But an expression, a text or a file name can."""
    if not word.startswith("'") or os.path.exists(word):
        return False
    is_unclosed = word.count("'") % 2 == 1
    if option == "--where":  # A lone string is no condition, and would select nothing.
        return is_unclosed or bool(re.fullmatch("'([^']|'')*'", word))
    if option == "--source":
        return is_unclosed
    return option not in ("-separator", "--separator", "-nullvalue", "--nullvalue")
