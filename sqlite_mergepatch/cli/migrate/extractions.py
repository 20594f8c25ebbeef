"""Showing that an index on a bare extraction, such as `doc ->> 'email'`, is safe to write.

Versions of SQLite differ in how they read a fraction, an escaped key, some escapes in a string, and
text in a BLOB. They agree on all other strings, on short integers, and on true, false and null.
"""

import re

import apsw

from ..sql_tokens import listed, tokens_of
from .column import Column
from .writing import NEW_VALUES

# The tokens of an index's part, with a space after each. `{0}` stands for the column.
_PATH = r"'(?:[a-z_]\w*|\$(?:\.\w+|\[\d+\])+)'"
_EXTRACTION = (
    rf"(?:\( )*(?:{{0}} - > (?:> )?({_PATH}) |json_extract \( {{0}} , ({_PATH}) \) )(?:\) )*"
    r"(?:collate \w+ )?(?:asc |desc )?"
)

_IS_READ_ALIKE = r"""CASE
    WHEN typeof(doc) = 'blob' AND NOT json_valid(doc, 8) THEN 0
    WHEN json(doc) GLOB '*\u00[0-7]*' THEN 0
    ELSE CASE coalesce(json_type(doc -> ?1), 'null')
        WHEN 'text' THEN doc -> ?1 NOT GLOB '*\u[dD]*'
        WHEN 'integer' THEN length(doc -> ?1) < 19
        WHEN 'null' THEN 1 WHEN 'true' THEN 1 WHEN 'false' THEN 1 ELSE 0
    END
END"""

# An index's `cid` is -2 for an expression. A column's `hidden` is 2 or 3 if it is generated.
_IS_COMPUTED = """
    SELECT cid = -2 OR cid IN (SELECT cid FROM pragma_table_xinfo(?2) WHERE hidden > 1)
    FROM pragma_index_xinfo(?1) WHERE key ORDER BY seqno
"""


def is_safe_extraction(column: Column, table: str, index: str) -> bool:
    """Whether every version of SQLite would make the same entries of the planned values."""
    db = column.db
    query = "SELECT sql FROM sqlite_schema WHERE type = 'index' AND name = ?"
    definition = db.execute(query, (index,)).get
    parts, after = listed(tokens_of(definition or ""))
    if not parts or after:  # It belongs to a constraint, or it is a partial index.
        return False
    name = column.name[1:-1]
    spellings = [column.name, f"`{name}`", f"[{name}]", *[name] * name.isidentifier()]
    extraction = _EXTRACTION.format(f"(?:{'|'.join(map(re.escape, spellings))})")
    flags = db.execute(_IS_COMPUTED, (index, table)).fetchall()
    for part, (is_computed,) in zip(parts, flags, strict=True):
        if not is_computed:
            continue
        found = re.fullmatch(extraction, " ".join(part) + " ", re.ASCII | re.IGNORECASE)
        if not found or not _is_read_alike(db, (found[1] or found[2])[1:-1]):
            return False
    return True


def _is_read_alike(db: apsw.Connection, path: str) -> bool:
    try:
        query = f"SELECT 1 FROM ({NEW_VALUES}) WHERE NOT {_IS_READ_ALIKE} LIMIT 1"
        return not db.execute(query, (path,)).get
    except apsw.SQLError:  # A document is too deep for SQLite's functions.
        return False
