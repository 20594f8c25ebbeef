"""The tokens of SQL: telling code from strings, names and comments, and writing a name as one."""

import re
from functools import cache

import apsw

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

# An AND or an OR that stands between one of these and its closer is not a condition's own.
_CLOSERS = {"(": ")", "case": "end", "between": "and"}


def tokens_of(sql: str) -> list[str]:
    """The tokens, without the comments."""
    return [token[0] for token in TOKEN.finditer(sql) if not token["comment"]]


def words(sql: str) -> list[str]:
    """The tokens in lower case."""
    return [token.lower() for token in tokens_of(sql)]


def listed(tokens: list[str]) -> tuple[list[list[str]], list[str]]:
    """The items between the first parenthesis and its partner, and the tokens after those."""
    items: list[list[str]] = []
    depth = 0
    for at, token in enumerate(tokens):
        depth += (token == "(") - (token == ")")
        if depth == 1 and token in ("(", ","):
            items.append([])
        elif depth > 0:
            items[-1].append(token)
        elif items:
            return items, tokens[at + 1 :]
    return items, []


def may_name(tokens: list[str], names: list[str]) -> bool:
    """Whether the tokens hold one of the names, with quotes or without."""
    bare = {token.lower().strip("'\"`[]") for token in tokens}
    # We do not look for a name that is not one plain word, since it may span several tokens.
    return any(name.lower() in bare or not name.isidentifier() for name in names)


@cache
def operands(condition: str) -> tuple[str, list[str]]:
    """A condition's outermost operator, "or" or "and", and its operands.

    If it has no such operator, both are empty.
    """
    tokens = [token for token in TOKEN.finditer(condition) if not token["comment"]]
    awaited: list[str] = []
    outer = []
    for token in tokens:
        word = token[0].lower()
        if awaited[-1:] == [word]:
            awaited.pop()
            continue
        if not awaited:
            outer.append(token)
        if word in _CLOSERS:
            awaited.append(_CLOSERS[word])
    for operator in "or", "and":
        if cuts := [token.span() for token in outer if token[0].lower() == operator]:
            edges = [0, *(edge for cut in cuts for edge in cut), None]
            return operator, [
                condition[edges[at] : edges[at + 1]] for at in range(0, len(edges), 2)
            ]
    is_enclosed = [token[0] for token in outer] == ["("]
    if is_enclosed and tokens[1][0].lower() not in ("select", "values", "with"):
        return operands(condition[tokens[0].end() : tokens[-1].start()])
    return "", []


def quote_name(name: str) -> str:
    """We cannot use `apsw.ext.quote_name`: in apsw 3.54 it leaves a name such as 2024 unquoted."""
    return '"' + name.replace('"', '""') + '"'


def quote_name_if_needed(name: str) -> str:
    """For SQL that a person will read and type."""
    is_plain = name.isascii() and name.isidentifier() and name.upper() not in apsw.keywords
    return name if is_plain else quote_name(name)
