"""The tokens of SQL: telling code from strings, names and comments, and writing a name as one."""

import re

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


def words(sql: str) -> list[str]:
    """The tokens in lower case, without the comments."""
    return [token[0].lower() for token in TOKEN.finditer(sql) if not token["comment"]]


def quote_name(name: str) -> str:
    """We cannot use `apsw.ext.quote_name`: in apsw 3.54 it leaves a name such as 2024 unquoted."""
    return '"' + name.replace('"', '""') + '"'


def quote_name_if_needed(name: str) -> str:
    """For SQL that a person will read and type."""
    is_plain = name.isascii() and name.isidentifier() and name.upper() not in apsw.keywords
    return name if is_plain else quote_name(name)
