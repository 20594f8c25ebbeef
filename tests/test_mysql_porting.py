"""Each row of the table in docs/mysql.md, run as it is printed on MySQL and on SQLite."""

import json
import re
from contextlib import suppress

import apsw
import pytest
import servers
from helpers import ROOT
from shared_servers import socket_of

PAGE = (ROOT / "docs/mysql.md").read_text("utf-8")
TABLE = PAGE.partition("|---|---|---|\n")[2].partition("\n\n")[0]
REWRITES = [re.match(r"\| `(.*?)` \| `(.*?)` \|", line).groups() for line in TABLE.splitlines()]

# Each case has the table t with this row, or with none.
DOCS = [f'{{"a":{value},"on":{value},"n":1}}' for value in ("null", "true", '"x"', "[1]", "1.5")]
P, Q = '{"b":1,"c":2}', '{"c":2,"b":1}'


@pytest.fixture(scope="module")
def mysql():
    with servers.connect(socket_of("MySQL")) as connection:
        yield connection.cursor()


def results(cursor, column_type, fragment):
    """What a statement with this fragment gives, for each of the documents and for no row."""
    columns = ", ".join(f"{name} {column_type}" for name in ("doc", "p", "q"))
    cursor.execute("DROP TABLE IF EXISTS t")
    cursor.execute(f"CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, {columns})")
    found = []
    for doc in [None, *DOCS]:
        cursor.execute("DELETE FROM t")
        if doc:
            cursor.execute(f"INSERT INTO t VALUES (1, 'Ann', '{doc}', '{P}', '{Q}')")
        if fragment.startswith("SET "):
            cursor.execute(f"UPDATE t {fragment}")
        elif fragment.startswith("ON "):
            cursor.execute(f"INSERT INTO t (id, doc) VALUES (1, '{P}') {fragment}")
        cursor.execute(
            f"SELECT {'doc' if fragment.startswith(('SET ', 'ON ')) else fragment} FROM t"
        )
        found.append([comparable(value) for (value,) in cursor.fetchall()])
    return found


def comparable(value):
    """JSON text in one spelling. Any other value stays as it is."""
    with suppress(TypeError, ValueError):
        return json.dumps(json.loads(value), sort_keys=True)
    return value


@pytest.mark.parametrize(("original", "rewritten"), REWRITES, ids=[row[0] for row in REWRITES])
def test_the_rewrite_is_right_and_needed(mysql, db, original, rewritten):
    expected = results(mysql, "JSON", original)
    assert results(db.cursor(), "TEXT", rewritten) == expected
    with suppress(apsw.Error):
        assert results(db.cursor(), "TEXT", original) != expected
