"""Finding the constraints that need care: those that compute, and those with ON CONFLICT.

`changing` are the columns that an UPDATE may change, or None for all of them.
"""

from itertools import pairwise

import apsw

from ..sql_tokens import listed, may_name, words

# All versions agree on these, as long as they are not given a path.
_STEADY_FUNCTIONS = {"json_valid", "json_type", "typeof", "length"}

_GENERATED = """SELECT name, "notnull" FROM pragma_table_xinfo(?) WHERE hidden > 1"""


def has_computed_constraint(db: apsw.Connection, table: str, changing: list[str] | None) -> bool:
    """Whether another version of SQLite may judge one of the table's constraints differently."""
    generated: dict[str, int] = dict(db.execute(_GENERATED, (table,)))
    if any(generated.values()):
        return True
    definition = _definition(db, table)
    for at in (at for at, word in enumerate(definition) if word == "check"):
        check = [word for item in listed(definition[at:])[0] for word in item]
        is_reached = changing is None or may_name(check, changing)
        if is_reached and (_computes(check) or may_name(check, list(generated))):
            return True
    return False


def update_of(db: apsw.Connection, table: str, changing: list[str] | None) -> str:
    """The verb for an UPDATE that cannot delete or skip a row without a word.

    A table's own ON CONFLICT REPLACE or IGNORE would do that, and OR ABORT prevents it. It also
    overrules the clauses in triggers, so we use it only where the table's clause can apply.
    """
    has_clause = any(
        ("on", "conflict") in pairwise(item) and (changing is None or may_name(item, changing))
        for item in listed(_definition(db, table))[0]
    )
    return "UPDATE OR ABORT" if has_clause else "UPDATE"


def _definition(db: apsw.Connection, table: str) -> list[str]:
    query = "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?"
    return words(db.execute(query, (table,)).get or "")


def _computes(check: list[str]) -> bool:
    """Whether it reads a part of a document, turns a number into text, or calls a function."""
    if any(word in ("|", "cast") or word.startswith("'$") for word in check):
        return True
    called = {word for word, after in pairwise(check) if after == "(" and word.isidentifier()}
    functions = {word for word in called if word.upper() not in apsw.keywords}
    return ("-", ">") in pairwise(check) or not functions <= _STEADY_FUNCTIONS
