"""sqlite-mergepatch migrate, as a process."""

import re
import signal
import subprocess
import sys
import threading

import apsw
import pytest
from calling import COMMAND, command, pasted, python, sql, wait_for
from json_cases import saved_forms
from json_models import dumps
from migrating import (
    BEFORE,
    assert_refused,
    docs,
    fill,
    migrate,
)
from platforms import WINDOWS, posix_only


def test_rows_that_stay_equal_are_not_written(db):
    db.execute("""
        CREATE TABLE log (id UNIQUE); INSERT INTO log VALUES (1), (1.5);
        CREATE INDEX i ON t (json_merge_patch(doc, '{}'));
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT OR REPLACE INTO log VALUES (new.id); END
    """)
    status, output, errors = migrate('{"a":[2]}')
    assert (status, output) == (0, "1 changed, 1 unchanged, 1 NULL\n")
    assert (errors.count("\n"), errors.endswith("REINDEX i;\n")) == (1, True)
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
        (["app.db", "t", "doc", "1", "--source", '"dco"'], "--source: no such column"),
        (["app.db", "t", "doc", "1", "--source", "max(doc)"], "--source: misuse of aggregate"),
        (["app.db", "t", "doc", "1", "--backup", "app.db"], "exists already"),
        (["app.db", "t", "doc", "1", "--backup", "app.db-journal"], "SQLite would delete"),
        (["app.db", "t", "doc", "1", "--backup", "missing/copy.db"], "cannot create"),
    ],
)
def test_refusals(db, tmp_path, arguments, message):
    (tmp_path / "2024").write_bytes('"é"'.encode("cp1252"))
    assert_refused(command("migrate", *arguments), message)
    assert docs(db) == BEFORE
    assert not (tmp_path / "missing.db").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["1", "--where", "'1=0'"],
        ["1", "--where='1=0'"],
        ["1", "--where", "'1'"],
        ["1", "--where", "'id", "=", "1'"],
        ["1", "--backup", "'b.db'"],
        ["1", "--source", "'json(doc)'"],
        ["1", "--source", "'{a:1}'"],
        ["1", "--options", "'{nulls:keep}'"],
        ["'{beta:null}'"],
        ["'{beta:", "null}'"],
        ["'{}'"],
    ],
)
def test_single_quotes_that_cmd_has_left(db, tmp_path, arguments):
    assert_refused(migrate(*arguments), "in single quotes, which Windows' cmd does not remove")
    assert (docs(db), [path.name for path in tmp_path.iterdir()]) == (BEFORE, ["app.db"])


def test_single_quotes_that_are_meant(db):
    db.execute("""ALTER TABLE t RENAME doc TO "'doc'" """)
    job = "{}", "--where", "'1' = id || ''", "--source", """'{"a":"it''s"}'"""
    assert command("migrate", "app.db", "t", "'doc'", *job)[0] == 0
    assert db.execute("SELECT * FROM t").get[:2] == [(1, """{"a":"it's"}"""), (2, BEFORE[1])]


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


@posix_only
@pytest.mark.parametrize(("signal_", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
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
            process.send_signal(signal.Signals[signal_])
            assert process.wait(30) == status
        finally:
            process.kill()
    assert docs(db) == before
    assert db.pragma("integrity_check") == "ok"


DIRTY = '{"n":1}', r'"{\"city\":\"Rome\"}"', "[1,2]"


@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
def test_an_object_patch_throws_no_content_away(db, dry_run):
    before = fill(db, *["{}"] * 5, *DIRTY, "7", 1.5, "true", '"text"', "null")
    status, output, errors = migrate('{"ok":true}', *dry_run)
    *rows, total = errors.splitlines()
    kinds = [re.search(r"id=(\d+): it is a JSON (\w+)", line).groups() for line in rows]
    assert (status, output, docs(db), "6 bad rows" in total) == (1, "", before, True)
    assert list(map("=".join, kinds)) == [
        "7=string", "8=array", "9=number", "10=number", "11=boolean", "12=string"
    ]  # fmt: skip
    assert ["double-encoded" in line for line in rows] == [True] + [False] * 5


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ('[{"op":"add","path":"/x","value":1}]', "--mode json-patch"),
        ('[{"op":"ad","path":"/x"},{}]', "--mode json-patch"),
        ("[]", "--mode json-patch"),
        (r'"{\"x\":1}"', "double-encoded"),
        ('"[1]"', "double-encoded"),
    ],
)
def test_a_mistaken_patch_needs_allow_replace(db, patch, message):
    assert_refused(migrate(patch), message)
    assert docs(db) == BEFORE
    assert migrate(patch, "--allow-replace") == (0, "2 changed, 0 unchanged, 1 NULL\n", "")
    assert docs(db) == [patch, patch, None]


@pytest.mark.parametrize(
    ("rows", "arguments", "expected", "notice"),
    [
        (DIRTY, ['{"a":1}', "--allow-replace"], ['{"n":1,"a":1}', '{"a":1}', '{"a":1}'], ""),
        (["null", "{}"], ['{"a":1}'], ['{"a":1}'] * 2, ""),
        (["[1]", "{}"], ['{"0":2}', "--options", '{"arrays":"index"}'], ["[2]", '{"0":2}'], ""),
        (["[1]", "2"], ["{}", "--mode", "preserve"], ["[1,{}]", "[2,{}]"], ""),
        (["[1]", "{}", "[2]"], ["[2]"], ["[2]"] * 3, "replaced 2 rows whole"),
        (["[1]", "{}"], ["[2]", "--options", '{"arrays":"append"}'], ["[1,2]", "[2]"], "1 row "),
        (["1", "{}"], ["2", "--dry-run"], ["1", "{}"], "would replace 2 rows"),
    ],
)
def test_what_may_be_replaced(db, rows, arguments, expected, notice):
    fill(db, *rows)
    status, _, errors = migrate(*arguments)
    assert (status, docs(db), notice in errors, bool(errors)) == (0, expected, True, bool(notice))


@pytest.mark.parametrize(
    ("option", "status", "lines"),
    [("--timeout=1", 1, 2), ("--dry-run", 1, 2), ("--skip-bad", 0, 30)],
)
def test_how_many_bad_rows_are_named(db, option, status, lines):
    fill(db, *["{"] * 30)
    result = migrate("{}", option)
    assert (result[0], result[2].count("\n")) == (status, lines)
    assert ("30 bad rows" in result[2]) != ("30 skipped" in result[1])


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("option", ["--timeout=1", "--dry-run"])
def test_bad_rows_are_not_kept_in_memory(db, option):
    script = """
        import os, sys, sqlite_mergepatch.cli
        sys.stderr = open(os.devnull, "w")
        sqlite_mergepatch.cli.main()
        print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
    """
    db.execute("""
        WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 100000)
        INSERT INTO t (doc) SELECT '[]' FROM n
    """)
    arguments = "migrate", "app.db", "t", "doc", "{}", option, "--where"
    few, many = (int(python(script, *arguments, where)[1]) for where in ("id < 30", "1"))
    assert many - few < 4000  # kB


def test_skip_bad(db):
    fill(db, *DIRTY, None, "{")
    db.execute("INSERT INTO t VALUES (6, CAST(x'22ff22' AS TEXT)), (7, '{}')")
    before = db.execute("SELECT hex(doc) FROM t").get
    status, output, errors = migrate('{"n":2}', "--skip-bad")
    assert (status, output) == (0, "2 changed, 0 unchanged, 1 NULL, 4 skipped\n")
    assert re.findall(r"row id=(\d)", errors) == list("2356")
    patched = b'{"n":2}'.hex().upper()
    assert db.execute("SELECT hex(doc) FROM t").get == [patched, *before[1:-1], patched]


def test_a_constraint_stops_skip_bad(db):
    db.execute("CREATE UNIQUE INDEX i ON t (doc)")
    assert_refused(migrate('{"a":0}', "--skip-bad"), "row id=2: UNIQUE constraint")
    assert docs(db) == BEFORE


@pytest.mark.parametrize("name", ["doc", "order", "it's $HOME"])
@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("{n:NaN}", '{"n":null,"a":1}'),
        ("", '{"a":1}'),
        (r'"{\"a\":1}"', '{"a":1}'),
    ],
)
def test_the_suggested_source_mends_the_row(db, name, row, expected):
    fill(db, row, '{ "a": 1 }')
    db.execute(f'ALTER TABLE t RENAME doc TO "{name}"')
    arguments = "migrate", "app.db", "t", name, '{"a":1}'
    hint = re.search(r"try (--source .*); no row", command(*arguments)[2])[1]
    output = subprocess.check_output([*COMMAND, *arguments, *pasted(hint)])
    assert output == b"1 changed, 1 unchanged, 0 NULL\n"
    assert db.execute(f'SELECT "{name}" FROM t').get == [expected, '{ "a": 1 }']


@pytest.mark.parametrize("trigger", ["", "CREATE TRIGGER r UPDATE ON t BEGIN SELECT 1; END"])
def test_a_source_that_fails_or_gives_null(db, trigger):
    fill(db, "{a:1}", "{", "{b:1}", sql("jsonb", "{}"))
    db.execute(trigger)
    status, output, errors = migrate(
        '{"c":1}', "--source", "iif(id = 3, NULL, json(doc))", "--skip-bad"
    )
    assert (status, output) == (0, "2 changed, 0 unchanged, 1 NULL, 1 skipped\n")
    assert "row id=2: --source: malformed JSON" in errors
    assert docs(db) == ['{"a":1,"c":1}', "{", "{b:1}", sql("jsonb", '{"c":1}')]


def test_an_error_in_where_names_its_row(db):
    fill(db, "{}", "{")
    assert_refused(migrate("{}", "--where", "doc ->> 'a' = 1"), "row id=2: malformed JSON")


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_backup(db, tmp_path, journal):
    db.pragma("journal_mode", journal)
    before = fill(db, "{}", "[]")
    (tmp_path / "app.db").chmod(0o600)
    assert_refused(migrate('{"a":1}', "--backup", "copy.db"), "row id=2")
    assert migrate('{"a":1}', "--backup", "copy.db", "--skip-bad", "--dry-run")[0] == 0
    assert migrate('{"a":1}', "--backup", "copy.db", "--skip-bad")[0] == 0
    assert_refused(migrate('{"a":2}', "--backup", "copy.db", "--skip-bad"), "exists already")
    assert (docs(apsw.Connection("copy.db")), docs(db)) == (before, ['{"a":1}', "[]"])
    assert WINDOWS or (tmp_path / "copy.db").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("left", ["copy.db-journal", "copy.db-wal"])
def test_a_backup_does_not_take_a_name_whose_journal_was_left_behind(db, tmp_path, left):
    (tmp_path / left).write_bytes(b"old")
    assert_refused(migrate('{"a":1}', "--backup", "copy.db"), f'"{left}" exists already')
    assert (docs(db), (tmp_path / "copy.db").exists()) == (BEFORE, False)


def test_a_backup_has_what_was_committed_while_it_waited(db):
    db.execute("BEGIN IMMEDIATE; UPDATE t SET doc = '{}'")
    release = threading.Timer(1, db.execute, ["COMMIT"])
    release.start()
    assert migrate('{"a":1}', "--backup", "copy.db")[0] == 0
    release.join()
    assert docs(apsw.Connection("copy.db")) == ["{}"] * 3


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_the_shell_waits_for_a_writer_to_restore_a_backup(db, journal):
    db.pragma("journal_mode", journal)
    assert migrate('{"a":1}', "--backup", "copy.db")[0] == 0
    db.execute("BEGIN IMMEDIATE; DELETE FROM t")
    release = threading.Timer(0.5, db.execute, ["COMMIT"])
    release.start()
    assert command("app.db", ".restore copy.db") == (0, "", "")
    release.join()
    assert docs(db) == BEFORE


@posix_only
def test_a_copy_that_fails_part_way(db, tmp_path):
    db.execute("CREATE TABLE padding AS SELECT zeroblob(200000)")
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        import sqlite_mergepatch.__main__
    """
    result = python(script, "migrate", "app.db", "t", "doc", '{"b":1}', "--backup", "copy.db")
    assert_refused(result, "the copy failed")
    assert (docs(db), list(tmp_path.glob("copy*"))) == (BEFORE, [])


@pytest.mark.parametrize("timing", ["", "DEFERRABLE INITIALLY DEFERRED"])
@pytest.mark.parametrize("last", ["ada", "an old orphan"])
def test_foreign_keys_are_enforced(db, timing, last):
    db.execute(f"""
        CREATE TABLE people (name PRIMARY KEY); INSERT INTO people VALUES ('ada'), ('lin');
        ALTER TABLE t ADD owner AS (doc ->> 'owner') REFERENCES people {timing};
    """)
    rows = [("ada", "lin"), ("ada", "nobody"), ("ada", "lin"), (last, "lin")]
    before = fill(db, *[dumps({"owner": owner, "next": heir}) for owner, heir in rows])
    move = '[{"op":"move","from":"/next","path":"/owner"}]', "--mode", "json-patch"
    assert_refused(migrate(*move), "row id=2: FOREIGN KEY constraint failed; no row")
    assert docs(db) == before
    assert migrate(*move, "--where", "id <> 2")[0] == 0


def test_a_later_row_may_satisfy_a_foreign_key(db):
    db.execute("""
        CREATE TABLE u (doc, name AS (doc ->> 0) UNIQUE, parent AS (doc ->> 1) REFERENCES u (name));
        INSERT INTO u VALUES ('["x","a","b"]'), ('["y","b","a"]');
        UPDATE u SET doc = json_array(doc ->> 0, doc ->> 0, doc ->> 1, doc ->> 2)
    """)
    patch = '[{"op":"remove","path":"/0"},{"op":"remove","path":"/0"}]'
    assert command("migrate", "app.db", "u", "doc", patch, "--mode", "json-patch")[0] == 0
    assert db.execute("SELECT name, parent FROM u").get == [("a", "b"), ("b", "a")]


# With a trigger, SQLite chooses all the rows before it sets any.
IDLE_TRIGGER = "CREATE TRIGGER r AFTER UPDATE ON t BEGIN SELECT 1; END"


@pytest.mark.parametrize("schema", ["", IDLE_TRIGGER])
@pytest.mark.parametrize("done", ["000", "011", "101", "110", "010"])
def test_each_row_gets_its_own_result(db, schema, done):
    fill(db, *[dumps({"n": n, "done": int(digit)}) for n, digit in enumerate(done)])
    db.execute(schema)
    assert migrate('{"done":1}')[1].startswith(f"{done.count('0')} changed")
    assert docs(db) == [dumps({"n": n, "done": 1}) for n in range(3)]


def test_a_trigger_s_edit_of_a_later_row_is_kept(db):
    fill(db, "{}", "{}")
    db.execute("""CREATE TRIGGER r AFTER UPDATE ON t WHEN new.id = 1
        BEGIN UPDATE t SET doc = '{"seen":1}' WHERE id = 2; END""")
    assert migrate('{"v":1}')[0] == 0
    assert docs(db) == ['{"v":1}', '{"seen":1,"v":1}']


@pytest.mark.parametrize("where", [[], ["--where", "id = 1"]])
def test_a_constraint_names_the_only_row_that_changes(db, where):
    fill(db, "{}", '{"v":1}')
    db.execute(f"CREATE UNIQUE INDEX i ON t (doc); {IDLE_TRIGGER}")
    assert_refused(migrate('{"v":1}', *where), "row id=1: UNIQUE")


def test_a_row_that_a_trigger_skips_is_not_changed(db):
    db.execute("CREATE TRIGGER r UPDATE ON t WHEN old.id = 1 BEGIN SELECT RAISE(IGNORE); END")
    _, output, errors = migrate("1")
    assert (output, "1 row whole" in errors) == ("1 changed, 1 unchanged, 1 NULL\n", True)


@pytest.mark.parametrize(
    ("rows", "notice"),
    [(["{}", "{}"], "replaced 1 row whole"), (["{}", "[1]"], "")],
)
def test_a_skipped_row_is_not_said_to_be_replaced(db, rows, notice):
    fill(db, *rows)
    db.execute("CREATE TRIGGER r UPDATE ON t WHEN old.id = 1 BEGIN SELECT RAISE(IGNORE); END")
    errors = migrate("[2]", "--options", '{"arrays":"append"}')[2]
    assert (notice in errors, bool(errors)) == (True, bool(notice))


@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
@pytest.mark.parametrize(
    ("schema", "table", "message"),
    [
        ("CREATE VIEW u AS SELECT doc FROM t", "U", "is a view"),
        ("CREATE TABLE u (x, doc AS (x))", "u", "is a generated column"),
        ("CREATE TABLE u (x, doc AS (x) STORED)", "u", "is a generated column"),
        ("CREATE VIRTUAL TABLE u USING fts5(doc, content = 't')", "u", "an external-content FTS"),
        ("CREATE VIRTUAL TABLE u USING FTS4(doc, CONTENT=t)", "u", "an external-content FTS"),
        ("CREATE VIRTUAL TABLE u USING fts5(doc, content='')", "u", "a contentless FTS"),
        ("CREATE VIRTUAL TABLE u USING fts5(doc)", "u_content", "store of a virtual table"),
    ],
)
def test_what_cannot_be_patched(db, schema, table, message, dry_run):
    db.execute(schema)
    assert_refused(command("migrate", "app.db", table, "doc", "{}", *dry_run), message)


def test_an_fts_table_with_its_own_content(db):
    db.execute("CREATE VIRTUAL TABLE u USING fts5(content); INSERT INTO u VALUES ('{}')")
    output = command("migrate", "app.db", "u", "content", '{"a":"word"}')[1]
    assert output == "1 changed, 0 unchanged, 0 NULL\n"
    assert db.execute("SELECT content FROM u('word')").get == '{"a":"word"}'


@pytest.mark.parametrize("other", ["conflict", "x DEFAULT 'on conflict'", "x /* on conflict */"])
def test_the_word_conflict_is_no_clause(db, other):
    db.execute(f"""
        CREATE TABLE u (doc, {other}); INSERT INTO u VALUES (1, 0);
        CREATE TRIGGER r AFTER UPDATE ON u BEGIN INSERT OR REPLACE INTO t VALUES (1, new.doc); END
    """)
    assert command("migrate", "app.db", "u", "doc", "2")[0] == 0


def test_a_blob_keeps_its_encoding_and_its_mark(db):
    encodings = "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"

    def forms(text):
        return [(mark + text).encode(name) for name in encodings for mark in ("", "\ufeff")]

    fill(db, *forms('{"a":"é"}'))
    assert migrate('{"b":"😀"}')[0] == 0
    assert docs(db) == forms('{"a":"é","b":"😀"}')


@pytest.mark.parametrize("source", [(), ("--source", "json(doc)")])
def test_a_utf_16_database(db, source):
    wide = apsw.Connection("wide.db")
    wide.execute("""PRAGMA encoding = 'UTF-16be'; CREATE TABLE t AS SELECT '{"é":1}' AS doc""")
    assert command("migrate", "wide.db", "t", "doc", '{"😀":2}', *source)[0] == 0
    assert wide.execute("SELECT doc FROM t").get == '{"é":1,"😀":2}'


BROKEN = saved_forms('{\n  "é": 1,\n  "b" 2\n}\n') | {"cp1252": b'{\n\n  "abc\xe9"'}


@pytest.mark.parametrize("form", BROKEN)
def test_an_error_in_a_patch_file_has_a_line_and_a_column(db, tmp_path, form):
    (tmp_path / "p.json").write_bytes(BROKEN[form])
    assert_refused(migrate("p.json"), "(line 3, column 7)")
