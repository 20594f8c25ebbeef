"""Each row of the tables in docs/mysql.md, run as it is printed on MySQL and on SQLite."""

import json
import re
import sqlite3
from contextlib import suppress
from decimal import Decimal

import apsw
import pytest
import servers
from pages import ROOT
from platforms import PORTABLE
from shared_servers import socket_of

PAGE = (ROOT / "docs/mysql.md").read_text("utf-8")
TABLES = re.findall(r"^\| MySQL has .*\n.*\n((?:.+\n)+)", PAGE, re.MULTILINE)
LINES = "".join(TABLES).splitlines()
ROWS = [re.match(r"\| `(.*?)`[ a-z]* \| `(.*?)` \|", line).groups() for line in LINES]
REWRITES = {original: rewritten.replace(r"\|", "|") for original, rewritten in ROWS}
GIVING_JSON = [
    x for x in REWRITES if re.match(r"CAST|JSON_(?!TYPE|UNQUOTE|LENGTH|CONTAINS)|doc->'\S*$", x)
]

# Each case has the table t with this row, or with none.
DOCS = [
    f'{{"a":{value},"on":{value},"n":{number},"s":"x","l":{items}}}'
    for value, number, items in [
        ("null", "1", "[]"),
        ("true", "10", '[true,"[1]",null,{"b":1}]'),
        ('"x"', '"8"', "[0,0,0,0,0]"),
        ("[1]", "9.5", "[0,0,0,0,0,0,0]"),
        ("1.5", "1", "[0]"),
        ("{}", "1", "[0]"),
        ("false", "true", '[1,"x"]'),
    ]
] + ['{"l":[0]}']
# The rewrites that look into "$.l" also get these, where it is no plain list.
ODD_VALUES = ['"x"', "1", "null", "{}", '{"id":1}', '{"x":"x","y":2}', '{"a":{"id":1}}']
ODD_VALUES += ['["y","x"]', '[["x"]]', '["X","x "]', '[{"a":"x"}]', r'["\u0078"]', r'["\"x\""]']
ODD_VALUES += ['[{"id":2},{"id":1.0,"n":2}]', '[{"id":true},{"id":"1"},1]', '[[{"id":1}]]']
ODD_VALUES += ["[1.0]", "[true]", '["1"]', '[{"a":1}]']
ODD_VALUES += ['[{"id":1,"sku":"A"}]', '[{"id":1,"sku":"B"},{"id":2,"sku":"A"}]', '[["x"],"y"]']
ODD_DOCS = [f'{{"l":{value}}}' for value in ODD_VALUES] + [
    "{}",
    "[]",
    '"x"',
    r'"a\"b\nc"',
    " null ",
]
P, Q = '{"b":1,"c":2}', '{"c":2,"b":1}'


@pytest.fixture(scope="module")
def mysql():
    with servers.connect(socket_of("MySQL")) as connection:
        yield connection.cursor()


def results(cursor, column_type, fragment, docs=DOCS):
    """What a statement with this fragment gives, for each of the documents and for no row."""
    columns = (
        "".join(f"{name} {column_type}, " for name in ("doc", "p", "q")) + "price DECIMAL(10, 2)"
    )
    cursor.execute(f"CREATE TABLE IF NOT EXISTS t (id INTEGER PRIMARY KEY, name TEXT, {columns})")
    cursor.execute(f"CREATE TABLE IF NOT EXISTS u (t_id INTEGER, patch {column_type})")
    cursor.execute("DELETE FROM u")
    cursor.execute("""INSERT INTO u VALUES (1, '{"a":null,"z":1}'), (7, '{"y":1}')""")
    found, marker = [], "%s" if column_type == "JSON" else "?"
    for doc in [None, *docs]:
        cursor.execute("DELETE FROM t")
        insert = f"INSERT INTO t VALUES ({marker}, 'Ann', {marker}, '{P}', '{Q}', 20.00)"
        if doc:
            cursor.execute(insert, (1, doc))
        if fragment.startswith("SET "):
            cursor.execute(f"UPDATE t {fragment}")
        elif fragment.startswith("UPDATE "):
            cursor.execute(insert, (2, doc))  # No row of u matches this one.
            cursor.execute(fragment)
        elif fragment.startswith("ON "):
            source = "(SELECT 1 AS n) AS one WHERE true"
            cursor.execute(f"INSERT INTO t (id, doc) SELECT n, '{Q}' FROM {source} {fragment}")
            cursor.execute(f"INSERT INTO t (id, doc) VALUES (1, '{P}') {fragment}")
        is_write = fragment.startswith(("SET ", "ON ", "UPDATE "))
        cursor.execute("SELECT doc FROM t ORDER BY id" if is_write else f"SELECT {fragment} FROM t")
        found.append([comparable(value) for (value,) in cursor.fetchall()])
    return found


def comparable(value):
    """JSON text in one spelling. Any other value stays as it is."""
    if isinstance(value, Decimal):
        return float(value)
    with suppress(TypeError, ValueError):
        return json.dumps(json.loads(value), sort_keys=True)
    return value


@pytest.mark.parametrize("original", REWRITES)
def test_the_rewrite_is_right_and_needed(mysql, connect, original):
    expected, cursor = results(mysql, "JSON", original), connect().cursor()
    assert results(cursor, "TEXT", REWRITES[original]) == expected
    with suppress(apsw.Error, sqlite3.Error):
        assert results(cursor, "TEXT", original) != expected


@pytest.mark.parametrize(
    "original", [x for x in REWRITES if re.search(r"UNQUOTE|LENGTH|CONTAINS|APPEND|\[\*\]", x)]
)
def test_the_rewrite_is_right_on_any_kind_of_value(mysql, connect, original):
    expected = results(mysql, "JSON", original, ODD_DOCS)
    assert results(connect().cursor(), "TEXT", REWRITES[original], ODD_DOCS) == expected


@pytest.mark.parametrize("name", ["id", "key", "value", "type", "path", "atom", "json", "root"])
@pytest.mark.parametrize("original", [x for x in REWRITES if "FROM json_" in REWRITES[x]])
def test_a_column_may_have_a_name_that_json_each_has_too(connect, original, name):
    db = connect()
    db.execute("""CREATE TABLE t AS SELECT '{"l":["x",1,{"id":1}]}' AS doc""")
    expected = db.execute(f"SELECT {REWRITES[original]} FROM t").fetchall()
    db.execute(f"ALTER TABLE t RENAME COLUMN doc TO {name}")
    assert (
        db.execute(f"SELECT {REWRITES[original].replace('doc', name)} FROM t").fetchall()
        == expected
    )


@pytest.mark.parametrize(
    ("original", "short_form"),
    [
        ("JSON_LENGTH(doc, '$.l')", "json_array_length(doc, '$.l')"),
        ("JSON_ARRAY_APPEND(doc, '$.l', 1)", "json_insert(doc, '$.l[#]', 1)"),
    ],
)
def test_the_short_form_is_right_on_arrays_only(mysql, connect, original, short_form):
    cursor = connect().cursor()
    assert f"`{short_form}`" in PAGE
    assert results(cursor, "TEXT", short_form) == results(mysql, "JSON", original)
    expected = results(mysql, "JSON", original, ODD_DOCS)
    assert results(cursor, "TEXT", short_form, ODD_DOCS) != expected


@pytest.mark.parametrize("original", GIVING_JSON)
def test_a_rewrite_that_gives_json_does_so_inside_an_object(mysql, connect, original):
    expected, rewrite = results(mysql, "JSON", f"JSON_OBJECT('k', {original})"), REWRITES[original]
    if PORTABLE and rewrite.startswith("json_merge"):
        rewrite = f"json({rewrite})"  # docs/native.md asks for this on the portable path.
    assert results(connect().cursor(), "TEXT", f"json_object('k', {rewrite})") == expected


@pytest.mark.parametrize("use", ["JSON_OBJECT('k', {})", "{} = 'true'", "{} = '1.5'", "{} < 'x'"])
def test_the_text_of_a_key_is_text_wherever_it_is_used(mysql, connect, use):
    original = "doc->>'$.a'"
    expected = results(mysql, "JSON", use.format(original))
    assert results(connect().cursor(), "TEXT", use.format(REWRITES[original])) == expected


def test_an_unquoted_column_is_text_inside_an_object(mysql, connect):
    original, use = "JSON_UNQUOTE(doc)", "JSON_OBJECT('k', {})"
    docs = ["null", "true", "12", '"x"', "[1]"]
    expected = results(mysql, "JSON", use.format(original), docs)
    assert results(connect().cursor(), "TEXT", use.format(REWRITES[original]), docs) == expected


def test_the_column_takes_null_and_refuses_what_is_not_json(connect):
    db, column = connect(), re.search(r"`(doc TEXT CHECK .*?)`", PAGE)[1]
    db.execute(f"CREATE TABLE t ({column})")
    db.execute("INSERT INTO t VALUES (NULL), ('1.10')")
    with pytest.raises((apsw.ConstraintError, sqlite3.IntegrityError)):
        db.execute("INSERT INTO t VALUES ('{')")
