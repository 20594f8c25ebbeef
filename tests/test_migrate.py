"""sqlite-mergepatch migrate, as a process."""

import signal
import subprocess
import threading

import apsw
import pytest
from helpers import COMMAND, command, saved_forms, sql, wait_for

from sqlite_mergepatch import register


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    connection = apsw.Connection("app.db")
    register(connection)
    connection.execute("""
        CREATE TABLE t (id INTEGER PRIMARY KEY, doc);
        INSERT INTO t VALUES (1, '{"a":[1]}'), (2, '{ "a": [2.0] }'), (3, NULL);
    """)
    yield connection
    connection.close()


BEFORE = ['{"a":[1]}', '{ "a": [2.0] }', None]


def migrate(*arguments, **how):
    return command("migrate", "app.db", "t", "doc", *arguments, **how)


def docs(db):
    return db.execute("SELECT doc FROM t ORDER BY id").get


def assert_refused(result, message):
    status, output, errors = result
    assert (status > 0, output, errors.count("\n")) == (True, "", 1)
    assert message in errors


def test_rows_that_stay_equal_are_not_written(db):
    db.execute("""
        CREATE TABLE log (id UNIQUE); INSERT INTO log VALUES (1), (1.5);
        CREATE INDEX i ON t (json_merge_patch(doc, '{}'));
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT OR REPLACE INTO log VALUES (new.id); END
    """)
    assert migrate('{"a":[2]}') == (0, "1 changed, 1 unchanged, 1 NULL\n", "")
    assert docs(db) == ['{"a":[2]}', *BEFORE[1:]]
    assert db.execute("SELECT id FROM log ORDER BY rowid").get == [1.5, 1]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["1"], ["1", "1", None]),
        (['{"a":0}', "--mode", "preserve"], ['{"a":[1,0]}', '{"a":[2.0,0]}', None]),
        (['[{"op":"remove","path":"/a/0"}]', "--mode", "json-patch"], ['{"a":[]}'] * 2 + [None]),
        (['{"a":[2]}', "--options", '{"arrays":"union"}'], ['{"a":[1,2]}', *BEFORE[1:]]),
        (["1", "--where", "id = 1 OR id = 3 -- note"], ["1", *BEFORE[1:]]),
    ],
)
def test_modes_and_options(db, arguments, expected):
    assert migrate(*arguments)[0] == 0
    assert docs(db) == expected


def test_rows_outside_where_are_neither_read_nor_counted(db):
    db.execute("INSERT INTO t VALUES (4, '{')")
    where = "EXISTS (SELECT 1 FROM t AS later WHERE later.id > t.id + 1)"
    assert migrate('{"b":1}', "--where", where)[1] == "2 changed, 0 unchanged, 0 NULL\n"
    assert docs(db) == ['{"a":[1],"b":1}', '{"a":[2.0],"b":1}', None, "{"]


def test_storage_stays_as_it_was(db):
    db.execute("DELETE FROM t; INSERT INTO t (doc) VALUES (jsonb('{}')), (?), ('{}')", (b"{}",))
    assert migrate('{"a":1}')[0] == 0
    assert docs(db) == [sql("jsonb", '{"a":1}'), b'{"a":1}', '{"a":1}']


def test_dry_run(db, tmp_path):
    db.executemany("INSERT INTO t (doc) VALUES (?)", [('{"a":"x"}',)] * 10)
    before = (tmp_path / "app.db").read_bytes()
    lines = migrate('{"a":"\x9b"}', "--dry-run")[1].splitlines()
    assert lines[0] == r'row id=1: [{"op":"replace","path":"/a","value":"\u009b"}]'
    assert lines[5:] == ["12 changed, 0 unchanged, 1 NULL (dry run: nothing was written)"]
    assert (tmp_path / "app.db").read_bytes() == before


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("'{'", "row id=4: json_merge_patch: argument 1 is not valid JSON"),
        ("CAST(x'22ff22' AS TEXT)", "row id=4: its text is not valid UTF-8"),
    ],
)
def test_a_bad_row_in_the_middle(db, value, message):
    db.execute(f"INSERT INTO t VALUES (4, {value}), (5, '{{}}')")
    before = db.execute("SELECT hex(doc) FROM t").get
    assert_refused(migrate('{"b":1}'), message)
    assert db.execute("SELECT hex(doc) FROM t").get == before


def test_a_conflict_clause_cannot_delete_rows(db):
    db.execute("CREATE TABLE u (doc UNIQUE ON CONFLICT REPLACE); INSERT INTO u VALUES (1), (2)")
    assert_refused(command("migrate", "app.db", "u", "doc", "3"), "row rowid=2: UNIQUE constraint")
    assert db.execute("SELECT doc FROM u").get == [1, 2]


def test_a_column_name_is_no_conflict_clause(db):
    db.execute("""
        CREATE TABLE u (doc, conflicts); INSERT INTO u VALUES (1, 0);
        CREATE TRIGGER r AFTER UPDATE ON u BEGIN INSERT OR REPLACE INTO t VALUES (1, new.doc); END
    """)
    assert command("migrate", "app.db", "u", "doc", "2")[0] == 0
    assert docs(db) == ["2", *BEFORE[1:]]


def test_odd_names_and_no_rowid(db):
    db.execute("""
        CREATE TABLE [a "b"; --] (k, [n'], [se"lect], PRIMARY KEY (k, [n'])) WITHOUT ROWID;
        INSERT INTO [a "b"; --] VALUES ('x', 1, '{}'), ('y', 2, '{')
    """)
    arguments = "migrate", "app.db", 'A "b"; --', 'SE"lect', "1"
    assert_refused(command(*arguments), "row k='y', n'=2: ")
    assert command(*arguments, "--where", "k = 'x'")[0] == 0
    assert db.execute('SELECT [se"lect] FROM [a "b"; --]').get == ["1", "{"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.db", "t", "doc", "1"], 'there is no database "missing.db"'),
        (["app.db", "tt", "doc", "1"], 'there is no table "tt"'),
        (["app.db", "t", "dco", "1"], '"t" has no column "dco"; it has id, doc'),
        (["app.db", "t", "doc", "1", "--where", '"di" <> 1'], "no such column"),
        (["app.db", "t", "doc", "1", "--where", "1); DELETE FROM t WHERE (1"], "--where"),
        (["app.db", "t", "doc", "{a:1}"], "the patch is not valid JSON"),
        (["app.db", "t", "doc", "p.json"], '"p.json" is neither a file nor JSON'),
        (["app.db", "t", "doc", "2024"], "both JSON and a file"),
        (["app.db", "t", "doc", "./2024"], "its encoding is not UTF-8"),
        (["app.db", "t", "doc", "-"], "empty text"),
        (["app.db", "t", "doc", "{}", "--mode", "json-patch"], "the patch must be an array"),
        (["app.db", "t", "doc", "1", "--options", '{"x":1}'], "--options has the unknown option"),
        (["app.db", "t", "doc", "1", "--options", "{}", "--mode", "preserve"], "only with"),
    ],
)
def test_refusals(db, tmp_path, arguments, message):
    (tmp_path / "2024").write_bytes('"é"'.encode("cp1252"))
    assert_refused(command("migrate", *arguments), message)
    assert docs(db) == BEFORE
    assert not (tmp_path / "missing.db").exists()


PATCHES = saved_forms('{\n  "a": "é"\n}\n')


@pytest.mark.parametrize("form", PATCHES)
def test_patch_files_as_people_save_them(db, tmp_path, form):
    (tmp_path / "p.json").write_bytes(PATCHES[form])
    migrate("p.json", "--where", "id = 1")
    migrate("-", "--where", "id = 2", stdin=PATCHES[form])
    command("app.db", "UPDATE t SET doc = json_merge_patch(0, readfile('p.json')) WHERE id = 3")
    assert docs(db) == ['{"a":"é"}'] * 3


def test_a_busy_database(db):
    db.execute("BEGIN EXCLUSIVE")
    assert_refused(migrate("1", "--timeout", "0.1"), "still busy after 0.1 s")
    release = threading.Timer(1, db.execute, ["COMMIT"])
    release.start()
    assert migrate("1")[0] == 0
    release.join()
    assert docs(db) == ["1", "1", None]


@pytest.mark.parametrize(("signal_", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_stopped_part_way(db, tmp_path, signal_, status):
    db.executemany("INSERT INTO t (doc) VALUES (?)", [(f'{{"pad":"{"x" * 2000}"}}',)] * 3000)
    # The last row never finishes, and by then the others have spilled into the file.
    db.execute("""
        CREATE VIEW endless AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT i FROM n;
        CREATE TRIGGER r AFTER UPDATE ON t WHEN new.id = 3003 BEGIN SELECT max(i) FROM endless; END
    """)
    before = docs(db)
    with subprocess.Popen([*COMMAND, "migrate", "app.db", "t", "doc", '{"b":"new"}']) as process:
        try:
            wait_for(lambda: b'"new"' in (tmp_path / "app.db").read_bytes())
            process.send_signal(signal_)
            assert process.wait(30) == status
        finally:
            process.kill()
    assert docs(db) == before
    assert db.pragma("integrity_check") == "ok"
