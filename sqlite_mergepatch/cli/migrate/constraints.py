"""Finding the constraints that another version of SQLite may judge differently."""

from itertools import pairwise

import apsw

from ..sql_tokens import listed, may_name, words

# All versions agree on these, as long as they are not given a path.
_STEADY_FUNCTIONS = {"json_valid", "json_type", "typeof", "length"}

_GENERATED = """SELECT name, "notnull" FROM pragma_table_xinfo(?) WHERE hidden > 1"""


def has_computed_constraint(db: apsw.Connection, table: str, changing: list[str] | None) -> bool:
    """`changing` are the columns that the migration may change, or None for all."""
    generated: dict[str, int] = dict(db.execute(_GENERATED, (table,)))
    if any(generated.values()):
        return True
    query = "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?"
    definition = words(db.execute(query, (table,)).get or "")
    for at in (at for at, word in enumerate(definition) if word == "check"):
        check = [word for item in listed(definition[at:])[0] for word in item]
        is_reached = changing is None or may_name(check, changing)
        if is_reached and (_computes(check) or may_name(check, list(generated))):
            return True
    return False


def _computes(check: list[str]) -> bool:
    """Whether it reads a part of a document, turns a number into text, or calls a function."""
    if any(word in ("|", "cast") or word.startswith("'$") for word in check):
        return True
    called = {word for word, after in pairwise(check) if after == "(" and word.isidentifier()}
    functions = {word for word in called if word.upper() not in apsw.keywords}
    return ("-", ">") in pairwise(check) or not functions <= _STEADY_FUNCTIONS
