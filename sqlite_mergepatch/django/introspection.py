"""Writing SQL that Django can read back from an SQLite schema.

Django splits a table's SQL at each ", ", even inside a string, and raises IndexError for a piece of
one character. It also takes a backslash before a quote for an escape. Either would stop every later
migration that reads the table's constraints.
"""

import re
from itertools import count
from typing import Any

_QUOTED_OR_SEPARATOR = re.compile(r"""(?s)('.*?'|".*?"|`.*?`|\[.*?]|--[^\n]*|/\*.*?\*/)|, """)
_PLACEHOLDER = re.compile("%[%s]")
_MISLEADING = [(re.compile(r"(?s),(?= .?\s*, )"), ","), (re.compile(r"\\(?='|\Z)"), "\\")]

_PRIVATE_USE_AREA = 0xE000


def readable_by_django(text: str, values: list[Any]) -> tuple[str, list[Any]]:
    """The same SQL and parameters. In a schema, Django writes the parameters out."""
    remaining, written = iter(values), []

    def for_placeholder(found: re.Match[str]) -> str:
        if found[0] == "%%":
            return found[0]
        placeholder, value = _parameter(next(remaining))
        written.append(value)
        return placeholder

    text = _QUOTED_OR_SEPARATOR.sub(lambda found: found[1] or ",", text)
    text = text.replace("ESCAPE '\\'", "ESCAPE CHAR(92)")
    return _PLACEHOLDER.sub(for_placeholder, text), written


def _parameter(value: Any) -> tuple[str, Any]:
    """An unused character stands in for each one that would mislead, and SQLite puts that back."""
    placeholder = "%s"
    for misleading, character in _MISLEADING if isinstance(value, str) else ():
        if misleading.search(value):
            unused = next(code for code in count(_PRIVATE_USE_AREA) if chr(code) not in value)
            value = misleading.sub(chr(unused), value)
            placeholder = f"REPLACE({placeholder},CHAR({unused}),CHAR({ord(character)}))"
    return placeholder, value
