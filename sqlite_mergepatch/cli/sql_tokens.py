"""Splitting SQL into tokens, well enough to tell code from strings, names and comments."""

import re

TOKEN = re.compile(
    r"""
      (?P<comment> --[^\n]* | /\*.*?\*/ )
    | '[^']*' | "[^"]*" | `[^`]*` | \[[^]]*]
    | (?P<unclosed> ['"`[] | /\* ) .*
    | [\w$]+
    | \S
    """,
    re.VERBOSE | re.DOTALL,
)


def words(sql: str) -> list[str]:
    """The tokens in lower case, without the comments."""
    return [token[0].lower() for token in TOKEN.finditer(sql) if not token["comment"]]
