"""migrate beside the application that owns the file: its locks, schema and foreign keys."""

import json
import re
import sqlite3
import subprocess
from contextlib import closing

import pytest
from calling import COMMAND, command, python
from json_models import dumps
from migrating import (
    BEFORE,
    assert_refused,
    docs,
    fill,
    migrate,
)
from platforms import posix_only

BOTH_RUNS = pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])


def test_an_application_in_wal_mode_is_told_to_reindex(db):
    db.pragma("journal_mode", "wal")
    db.execute("DELETE FROM t; CREATE INDEX by_price ON t (round(doc ->> 'price', 2))")
    with closing(sqlite3.connect("app.db", isolation_level=None)) as application:
        application.execute("""INSERT INTO t VALUES (1, '{"price":5.35}')""")
        halve = "--source", "json_set(doc, '$.price', (doc ->> 'price') / 2)"
        for errors in migrate(*halve, "--dry-run")[2], migrate(*halve)[2]:
            assert errors.endswith("run this in the application: REINDEX by_price;\n")
        application.execute("REINDEX by_price")
        assert application.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@BOTH_RUNS
@pytest.mark.parametrize(
    ("index", "patch", "is_named"),
    [
        ("(doc ->> 'v')", '{"v":"é"}', False),
        ("(id, JSON_EXTRACT([doc], '$.v') COLLATE NOCASE DESC)", '{"v":-7}', False),
        ("((doc -> '$.o.v'), doc ->> 'w')", '{"o":{"v":true},"x":0.5}', False),
        ("(id + 1)", '{"v":1}', False),
        ("(id) WHERE id > 1", '{"v":1}', False),
        ("(doc ->> 'v')", '{"v":0.5}', True),
        ("(doc ->> 'v')", r'{"\u0076":1}', True),
        ("(doc ->> 'v')", r'{"v":"a\u0000b"}', True),
        ("(doc ->> 'V', doc ->> 'v')", '{"V":0.5}', True),
        ("(doc ->> 'é')", '{"é":1}', True),
        ("(doc ->> 'v') WHERE id > 1", '{"v":1}', True),
        ("((doc ->> 'v') + 1)", '{"v":1}', True),
        ("(lower(doc ->> 'v'))", '{"v":"a"}', True),
    ],
)
def test_which_indexes_are_named(db, index, patch, is_named, dry_run):
    db.execute(f"CREATE INDEX i ON t {index}")
    status, _, errors = migrate(patch, *dry_run)
    assert (status, "REINDEX i;" in errors) == (0, is_named)


def test_an_index_may_share_its_name_with_a_trigger(db):
    db.execute("""CREATE INDEX i ON t (doc ->> 'v');
        CREATE TRIGGER i AFTER DELETE ON t BEGIN SELECT 1; END""")
    assert migrate('{"v":1}') == (0, "2 changed, 0 unchanged, 1 NULL\n", "")


def test_a_bare_extraction_is_named_if_a_trigger_writes_its_table(db):
    db.execute("""
        CREATE TABLE copy (doc); CREATE INDEX i ON copy (doc ->> 'v');
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT INTO copy VALUES ('{"v":0.5}'); END
    """)
    assert migrate('{"v":1}')[2].endswith("REINDEX i;\n")


@pytest.mark.parametrize(
    ("value", "is_named"),
    [
        ("new.doc", False),
        ("new.id + 1", False),
        ("new.id || ''", True),
        ("CAST(new.id AS TEXT)", True),
        ("(SELECT n FROM rounded)", True),
        ("(WITH r(n) AS (SELECT round(0.5)) SELECT n FROM r)", True),
    ],
)
def test_which_triggers_are_named(db, value, is_named):
    db.execute(f"""
        CREATE TABLE log (n); CREATE VIEW rounded AS SELECT round(0.5) AS n;
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT INTO log VALUES ({value}); END;
        CREATE TRIGGER unfired AFTER DELETE ON t BEGIN INSERT INTO log VALUES (abs(1)); END
    """)
    errors = migrate('{"v":1}')[2]
    assert re.findall(r'the trigger "(\w+)" gets values', errors) == ["r"] * is_named


@pytest.mark.parametrize(
    ("columns", "is_named"),
    [
        ('doc CHECK ((JSON_VALID("doc") OR "doc" IS NULL)), n CHECK (round(n) = n)', False),
        ("doc, n, CHECK (json_type(doc) IN ('object', 'array'))", False),
        ("doc, n, g AS (doc ->> 'v')", False),
        ("doc CHECK (doc ->> 'v' > 0), n", True),
        ("doc, n, CHECK (json_type([doc], '$.v') <> 'text')", True),
        ("doc, n, g AS (doc ->> 'v') CHECK (g > 0)", True),
        ("doc, n, g AS (coalesce(doc ->> 'v', 0)) NOT NULL", True),
    ],
)
def test_which_constraints_are_named(db, columns, is_named):
    db.execute(f"CREATE TABLE u ({columns}); INSERT INTO u VALUES ('{{}}', 1)")
    status, _, errors = command("migrate", "app.db", "u", "doc", '{"v":1}')
    assert (status, "PRAGMA integrity_check(u);" in errors) == (0, is_named)


@pytest.mark.parametrize(
    "columns",
    [
        "doc, n, UNIQUE (`doc`, n) ON CONFLICT REPLACE",
        "doc, n, g AS (doc ->> 'v') UNIQUE ON CONFLICT IGNORE",
        'doc, n, "a""b" AS (doc ->> \'v\'), UNIQUE ("a""b") ON CONFLICT REPLACE',
    ],
)
def test_a_conflict_clause_that_the_column_reaches_is_overruled(db, columns):
    db.execute(f"CREATE TABLE u ({columns}); INSERT INTO u VALUES ('{{}}', 1), ('null', 1)")
    assert_refused(command("migrate", "app.db", "u", "doc", '{"v":1}'), "UNIQUE constraint")


def test_a_conflict_clause_that_a_trigger_reaches_is_overruled(db):
    db.execute("""
        CREATE TABLE u (doc, v UNIQUE ON CONFLICT REPLACE);
        INSERT INTO u VALUES ('{}', 1), ('{}', 2);
        CREATE TRIGGER r AFTER UPDATE OF doc ON u BEGIN UPDATE u SET v = 2 WHERE v = new.v; END
    """)
    assert_refused(command("migrate", "app.db", "u", "doc", '{"v":1}'), "stops at every conflict")


def test_the_advised_update_cannot_delete_a_row(db):
    db.execute("""CREATE TABLE u (doc, n AS (doc ->> 'v') STORED UNIQUE ON CONFLICT REPLACE);
        INSERT INTO u VALUES ('{}')""")
    errors = command("migrate", "app.db", "u", "doc", '{"v":1}')[2]
    assert "in the application: UPDATE OR ABORT u SET doc = doc;" in errors


@posix_only
def test_a_write_that_fails_at_the_commit_names_its_cause(db):
    db.execute("""CREATE TABLE log (x);
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (zeroblob(2e5)); END""")
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        import sqlite_mergepatch.__main__
    """
    result = python(script, "migrate", "app.db", "t", "doc", '{"v":1}')
    assert_refused(result, "disk I/O error; the migration did not finish")
    assert docs(db) == BEFORE


def test_a_job_that_writes_nothing_names_nothing(db):
    db.execute("CREATE INDEX i ON t (length(doc))")
    assert migrate("{}") == (0, "0 changed, 2 unchanged, 1 NULL\n", "")


@pytest.mark.parametrize("trigger", [False, True])
def test_it_gives_up_on_a_reader_when_its_changes_outgrow_the_cache(db, trigger):
    before = fill(db, *[dumps({"pad": "x" * 2000})] * (2 if trigger else 3000))
    if trigger:  # Then one statement spills thousands of pages.
        db.execute("""CREATE TABLE log (x);
            CREATE TRIGGER r AFTER UPDATE ON t BEGIN INSERT INTO log VALUES (zeroblob(2e7)); END""")
    reading = db.execute("SELECT * FROM t")
    assert_refused(migrate('{"v":1}', "--timeout", "0.2"), "still busy after 0.2 s")
    reading.close()
    assert docs(db) == before


FAMILY = """
    CREATE TABLE carts (id INTEGER PRIMARY KEY); INSERT INTO carts VALUES (1), (9);
    CREATE TABLE lines (cart REFERENCES carts {}); INSERT INTO lines VALUES (1), (9);
    CREATE TRIGGER resets AFTER UPDATE ON t BEGIN DELETE FROM carts WHERE id = new.id; END
"""
BY_TRIGGER = 'sqlite-mergepatch: the trigger "resets" can delete from "carts"'


@pytest.mark.parametrize(("flags", "left"), [([], 9), (["--no-foreign-keys"], [1, 9])])
def test_the_dry_run_names_what_a_cascade_can_write(db, flags, left):
    db.execute(FAMILY.format("ON DELETE CASCADE"))
    notices = re.findall(r"^sqlite.*[^\r\n]", migrate('{"v":1}', "--dry-run", *flags)[2], re.M)
    assert notices[0] == BY_TRIGGER
    assert ['delete from "lines"; if the application' in x for x in notices[1:]] == [True] * (
        not flags
    )
    assert migrate('{"v":1}', *flags)[0] == 0
    assert db.execute("SELECT cart FROM lines").get == left


def test_the_store_of_a_virtual_table_is_not_named(db):
    db.execute("""
        CREATE VIRTUAL TABLE box USING rtree(id, low, high);
        CREATE TABLE log (id INTEGER PRIMARY KEY AUTOINCREMENT);
        CREATE TRIGGER r AFTER UPDATE ON t
        BEGIN INSERT INTO box VALUES (new.id, 0, 1); INSERT INTO log VALUES (NULL); END
    """)
    assert re.findall(r'can [a-z ]+ "(\w+)"', migrate('{"v":1}', "--dry-run")[2]) == ["box", "log"]


@pytest.mark.parametrize("timing", ["", "DEFERRABLE INITIALLY DEFERRED"])
def test_a_new_orphan_in_another_table_is_named(db, timing):
    db.execute(FAMILY.format(timing))
    message = '"carts" would have no row to match cart=1 in "lines", row rowid=1: FOREIGN KEY'
    assert_refused(migrate('{"v":1}'), message)
    assert (docs(db), migrate('{"v":1}', "--no-foreign-keys")[0]) == (BEFORE, 0)


@pytest.mark.parametrize("timing", ["", "DEFERRABLE INITIALLY DEFERRED"])
@pytest.mark.parametrize("shape", ["", "WITHOUT ROWID"])
def test_an_old_orphan_may_stay(db, timing, shape):
    db.execute(f"""
        CREATE TABLE people (a TEXT COLLATE NOCASE, b INT, PRIMARY KEY (b, a));
        CREATE TABLE unrelated (id REFERENCES t); INSERT INTO unrelated VALUES (99);
        CREATE TABLE u (k PRIMARY KEY, doc, a AS (doc ->> 'a'), b AS (doc ->> 'b'),
            FOREIGN KEY (b, a) REFERENCES People {timing}) {shape};
        INSERT INTO people VALUES ('ada', 1);
        INSERT INTO u VALUES (1, '{{"a":"ghost","b":1}}'), (2, '{{"a":"ada","b":1}}');
    """)
    job = "migrate", "app.db", "u", "doc"
    assert command(*job, '{"v":1}') == (0, "2 changed, 0 unchanged, 0 NULL\n", "")
    assert command(*job, '{"a":"ADA","b":"1"}', "--where", "k = 2")[0] == 0
    assert_refused(command(*job, '{"a":"other"}', "--where", "k = 1"), "row k=1: FOREIGN KEY")
    swap = "json_set(doc, '$.a', iif(k = 1, 'ada', 'ghost'))"
    assert_refused(command(*job, "--source", swap), "row k=2: FOREIGN KEY")


def test_a_foreign_key_that_is_partly_null_needs_no_parent(db):
    db.execute("""
        CREATE TABLE people (a, b, PRIMARY KEY (a, b)); INSERT INTO people VALUES ('ada', 1);
        CREATE TABLE u (doc, a AS (doc ->> 'a'), b AS (doc ->> 'b'),
            FOREIGN KEY (a, b) REFERENCES people);
        INSERT INTO u VALUES ('{"a":"ada","b":1}');
    """)
    assert command("migrate", "app.db", "u", "doc", '{"b":null}')[0] == 0
    assert db.execute("SELECT doc FROM u").get == '{"a":"ada"}'


def test_restrict_keeps_a_key_from_passing_to_another_row(db):
    db.execute("""
        CREATE TABLE u (doc, sku AS (doc ->> 0) UNIQUE); INSERT INTO u VALUES ('[2]'), ('[1]');
        CREATE TABLE sale (sku REFERENCES u (sku) ON UPDATE RESTRICT); INSERT INTO sale VALUES (2)
    """)
    job = "migrate", "app.db", "u", "doc", "--source"
    assert_refused(command(*job, "json_array(sku + 1)"), "row rowid=1: FOREIGN KEY")
    assert command(*job, "json_array(sku, 0)")[0] == 0


def test_a_foreign_key_that_cannot_work_points_to_the_flag(db):
    db.execute("ALTER TABLE t ADD owner AS (doc ->> 'owner') REFERENCES gone (id)")
    assert_refused(migrate('{"v":1}'), "pass --no-foreign-keys")
    assert migrate('{"v":1}', "--no-foreign-keys")[0] == 0


# Each child stops itself at a later line of the command than the one before, up to its exit.
STOPPED_EVERYWHERE = """
    import atexit, itertools, json, os, shutil, signal, sqlite3, sys
    import sqlite_mergepatch.cli.migrate.command

    def run(last_line):
        lines = itertools.count()

        def stop():
            open("stopped", "w").close()
            signal.raise_signal(signal.SIGINT)

        def trace(frame, event, _):
            is_ours = frame.f_code.co_filename.endswith(("command.py", "connection.py"))
            if event == "line" and next(lines) == last_line:
                stop()
            return trace if is_ours and frame.f_code.co_name != "main" else None

        os.dup2(os.open("said", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        os.dup2(1, 2)
        atexit.register(lambda: os.path.exists("stopped") or signal.raise_signal(signal.SIGINT))
        sys.argv[1:] = "migrate", f"{last_line}.db", "t", "doc", '{"a":null}'
        sys.settrace(trace)
        sys.exit(sqlite_mergepatch.cli.main())

    for last_line in itertools.count():
        shutil.copy("app.db", f"{last_line}.db")
        if (child := os.fork()) == 0:
            run(last_line)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        [(doc,)] = sqlite3.connect(f"{last_line}.db").execute("SELECT doc FROM t WHERE id = 1")
        print(json.dumps([status, open("said").read(), doc]), flush=True)
        if not os.path.exists("stopped"):
            break
        os.remove("stopped")
"""


@posix_only
@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_after_ctrl_c_at_any_line_the_end_tells_what_happened(db, journal):
    db.pragma("journal_mode", journal)
    db.close()
    status, output, errors = python(STOPPED_EVERYWHERE)
    assert (status, errors) == (0, "")
    assert {tuple(json.loads(line)) for line in output.splitlines()} == {
        (130, "sqlite-mergepatch: interrupted; no row was changed\n", BEFORE[0]),
        (0, "2 changed, 0 unchanged, 1 NULL\n", "{}"),
    }


@posix_only
@pytest.mark.parametrize("closed", ["stdout", "stderr"])
def test_a_stream_that_fails_after_the_commit_does_not_pass_for_a_rollback(db, closed):
    db.execute("CREATE INDEX i ON t (length(doc))")
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "migrate", "app.db", "t", "doc", "-"], **pipes) as process:
        getattr(process, closed).close()
        process.stdin.write(b'{"a":null}')
        process.stdin.close()
        said = (process.stderr if closed == "stdout" else process.stdout).read()
    assert (process.returncode, docs(db)) == (0, ["{}", "{}", None])
    assert said.endswith(b"2 changed, 0 unchanged, 1 NULL\n")


@posix_only
@pytest.mark.parametrize("closing_it", [">&-", "2>&-"])
def test_a_stream_that_is_closed_from_the_start(db, closing_it):
    db.execute("CREATE INDEX i ON t (length(doc))")
    job = [*COMMAND, "migrate", "app.db", "t", "doc", '{"a":null}']
    done = subprocess.run(["sh", "-c", f'"$@" {closing_it}', "sh", *job], capture_output=True)
    assert (done.returncode, docs(db)) == (0, ["{}", "{}", None])


@pytest.mark.parametrize("job", [["{"], ["{}", "--where", "x" * 2000]])
def test_every_refusal_ends_by_saying_that_no_row_was_changed(db, job):
    assert migrate(*job)[2].endswith("; no row was changed\n")
