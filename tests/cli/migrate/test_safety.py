"""migrate shows all that it will do, and harms nothing that the patch does not name."""

import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sysconfig
from contextlib import closing
from pathlib import Path

import apsw
import pytest
from calling import command, pasted, python, sql
from hypothesis import given
from hypothesis import strategies as st
from json_models import dumps
from migrating import (
    BEFORE,
    as_if_written_by_3_40,
    assert_refused,
    docs,
    fill,
    migrate,
    summary,
)
from platforms import posix_only, require

from sqlite_mergepatch.cli.migrate.patch import Patch


def test_the_summary_has_every_change_with_losses_first(db):
    fill(db, *['{"items":[{"n":1},{"n":2}],"v":1}'] * 6, '{"ui":{},"beta":1,"v":"1"}', "{a:1}")
    source = "json_replace(json(doc), '$.items[0].n', 5, '$.items[1].n', 6)"
    status, _, errors = migrate('{"ui":"x","beta":null,"v":2}', "--source", source, "--dry-run")
    assert (status, summary(errors)) == (0, [
        "1 row replace /ui object to string, first in row id=7",
        "1 row remove /beta first in row id=7",
        "1 row replace /v string to number, first in row id=7",
        "1 row mended (whole document) was not JSON, first in row id=8",
        "7 rows add /ui first in row id=1",
        "6 rows replace /items/*/n first in row id=1",
        "6 rows replace /v first in row id=1",
        "1 row add /v first in row id=8",
    ])  # fmt: skip


def test_the_dry_run_starts_from_the_stored_value(db):
    fill(db, '{"ui":{},"name\\u001b":1}')
    _, output, errors = migrate("{}", "--source", "doc -> 'ui'", "--dry-run")
    assert output.startswith('row id=1: [{"op":"remove","path":"/ui"},')
    assert summary(errors)[1] == r"1 row remove /name\u001b first in row id=1"


def test_the_summary_is_bounded_and_additions_cannot_hide_a_removal(db):
    fill(db, *[dumps({f"k{n}": 1}) for n in range(6000)], '{"precious":1}')
    source = "json_remove(json_set(doc, '$.new' || id, 1), '$.precious')"
    lines = summary(migrate("{}", "--source", source, "--dry-run")[2])
    assert (len(lines), lines[0]) == (42, "1 row remove /precious first in row id=6001")
    assert lines[-1].startswith("and 5,961 more changes at other paths, of which 0 remove")


BY_ID = "--options", '{"arrays":"by_key","key":"id"}'


@pytest.mark.parametrize(
    ("row", "arguments", "message"),
    [
        ('{"items":[{"x":1}]}', ['{"items":{"x":null}}'], '"/items" is an array'),
        (r'{"a":{"b":"{\"x\":1}"}}', ['{"a":{"b":{}}}'], '"/a/b" is a double-encoded string'),
        ('[{"id":1,"l":[1]}]', ['[{"id":1,"l":{}}]', *BY_ID], '"/0/l" is an array'),
        ('{"l":[1]}', ['{"l":{"x":1}}', "--options", '{"arrays":"index"}'], '"/l" is an array'),
        ('{"a":1}', ["null"], "the patch null would throw away"),
        ('{"a":1}', ['[{"a":2}]'], "an array patch would throw away"),
        ('{"l":[{"id":1},{"id":2},{"note":0}]}', ['{"l":[{"id":1,"v":5}]}', *BY_ID], "lacks"),
        ('{"l":[{"id":1}]}', ['{"l":[{"v":5}]}', *BY_ID], "lacks"),
    ],
)
def test_lost_content_needs_allow_replace(db, row, arguments, message):
    fill(db, row)
    assert_refused(result := migrate(*arguments), message)
    assert (docs(db), "--allow-replace" in result[2]) == (row, True)
    assert migrate(*arguments, "--allow-replace") == (0, "1 changed, 0 unchanged, 0 NULL\n", "")


@pytest.mark.parametrize("options", [None, "{}", '{"arrays":"by_key","key":"id"}'])
@pytest.mark.parametrize("old", ["[]", '"text"', "1", "null", "{}"])
def test_other_nested_values_may_become_objects(options, old):
    patch = Patch('{"a":{"x":1},"l":[{"id":1}]}', "merge", options, allow_replace=False)
    assert patch.apply(f'{{"a":{old},"l":[1]}}')[1] == b'{"a":{"x":1},"l":[{"id":1}]}'


@pytest.mark.parametrize(
    ("mode", "options", "row", "patch", "expected"),
    [
        ("merge", None, '{"E":1,"x":{"é":1}}', '{"é":2,"x":{"E":2}}', '{"E":2,"x":{"é":2}}'),
        ("merge", None, "{}", '{"E":{"é":null,"a":{"é":1}}}', '{"E":{"a":{"é":1}}}'),
        ("merge", BY_ID[1], '[{"id":1,"E":1},{"id":2,"é":1}]', '[{"id":2,"E":2},{"id":1,"aE":2}]',
         '[{"id":1,"E":1,"aE":2},{"id":2,"é":2}]'),
        ("merge", '{"arrays":"index"}', '[0,{"E":1}]', '{"0":null,"1":{"a":1}}', '[{"E":1,"a":1}]'),
        ("preserve", None, '{"E":{"E":1}}', '{"é":{"é":2,"aE":{"E":1}}}',
         '{"E":{"E":[1,2],"aE":{"E":1}}}'),
        ("json-patch", None, '{"a":[{"E":1}]}',
         r'[{"op":"move","from":"/a/0","path":"/b"},{"op":"add","path":"\/b\/E~1","value":{"E":1}},'
         '{"op":"add","path":"/b/é~1/n","value":1},{"op":"copy","from":"/b","path":"/c"}]',
         '{"a":[],"b":{"E":1,"E/":{"E":1,"n":1}},"c":{"E":1,"E/":{"E":1,"n":1}}}'),
        ("json-patch", None, "{}", '[{"op":"add","path":"/E~0~01","value":1}]', '{"E~~1":1}'),
        ("merge", None, '{"a":1,"a":2}', '{"b":1}', '{"a":1,"a":2,"b":1}'),
        ("merge", None, '{"a":1,"a":2}', '{"a":null}', "{}"),
    ],
)  # fmt: skip
def test_keys_stay_as_written(mode, options, row, patch, expected):
    """In the table, E stands for the escape of é."""
    row, patch, expected = (text.replace("E", r"\u00e9") for text in (row, patch, expected))
    reused = Patch(patch, mode, options, allow_replace=False)
    assert [reused.apply(row)[1].decode() for _ in range(2)] == [expected] * 2


def objects(children):
    spellings = [["é", r"\u00e9", r"\u00E9"], ["/", r"\/"], ["a", r"\u0061"], [r"\n", r"\u000a"]]
    members = [st.none() | st.tuples(st.sampled_from(ways), children) for ways in spellings]
    return st.tuples(*members).map(
        lambda found: "{" + ",".join('"{}":{}'.format(*pair) for pair in found if pair) + "}"
    )


escaped = objects(
    st.recursive(st.sampled_from(["1", "null", r'[{"\/":1}]']), objects, max_leaves=4)
)


@given(escaped, escaped, st.sampled_from([None, "{}"]))
def test_keys_are_spelled_as_json_patch_spells_them(row, patch, options):
    result = Patch(patch, "merge", options, allow_replace=True).apply(row)[1]
    assert result.decode() == sql("json_patch", row, patch)


def test_the_applications_index_on_an_escaped_key_stays_whole(db):
    with closing(sqlite3.connect("app.db", isolation_level=None)) as application:
        lookup = r"""json_extract(doc, '$."gr\u00f6\u00dfe"')"""
        application.execute("UPDATE t SET doc = ?", [json.dumps({"größe": 5})])
        application.execute(f"CREATE INDEX i ON t ({lookup})")
        assert migrate('{"v":1}')[0] == 0
        assert application.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert application.execute(f"SELECT sum({lookup}) FROM t NOT INDEXED").fetchone() == (15,)


def test_a_duplicate_key_that_sqlite_reads_differently_is_a_change(db):
    fill(db, '{"a":1,"a":2}', '{"a":2,"a":2}', '{"b":1,"b":2,"a":2}')
    assert summary(migrate('{"a":2}', "--dry-run")[2]) == ["1 row replace /a first in row id=1"]
    assert migrate('{"a":2}')[1] == "1 changed, 2 unchanged, 0 NULL\n"
    assert db.execute("SELECT doc ->> 'a' FROM t").get == [2, 2, 2]


@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
def test_an_index_that_our_sqlite_computes_differently(db, dry_run):
    if sqlite3.sqlite_version_info >= (3, 52):
        pytest.skip("the sqlite3 module spells a REAL as APSW does")
    with closing(sqlite3.connect("app.db", isolation_level=None)) as application:
        application.executescript("""
            UPDATE t SET doc = '{"price":3.3000000000000003}';
            ALTER TABLE t ADD price TEXT AS (doc ->> 'price'); CREATE INDEX by_price ON t (price)
        """)
    before = Path("app.db").read_bytes()
    assert_refused(result := migrate('{"v":1}', *dry_run), '"by_price"')
    for words in sqlite3.sqlite_version, apsw.sqlite_lib_version(), "extension":
        assert words in result[2]
    assert Path("app.db").read_bytes() == before


@pytest.mark.parametrize(
    ("index", "notices"), [("(doc ->> 'a')", 1), ("(id) WHERE doc ->> 'a'", 1), ("(doc)", 0)]
)
def test_an_index_that_another_version_wrote(db, index, notices):
    db.execute(f"CREATE INDEX i ON t {index}")
    as_if_written_by_3_40()
    status, _, errors = migrate('{"v":1}')
    assert (status, errors.count("\n"), errors.count("SQLite 3.40.1")) == (0, notices, notices)


@pytest.mark.parametrize("shape", ["", "WITHOUT ROWID"])
def test_an_error_in_where_is_one_bad_row(db, shape):
    db.execute(f"""
        CREATE TABLE u (k TEXT COLLATE NOCASE, doc, PRIMARY KEY (k COLLATE BINARY)) {shape};
        INSERT INTO u VALUES ('a', '{{}}'), ('A', '{{"theme":1}}'), ('b', '{{'), ('c', '{{}}')
    """)
    where = "--where", "doc -> 'theme' IS NULL"
    assert command("migrate", "app.db", "u", "doc", '{"theme":2}', *where, "--skip-bad") == (
        0,
        "2 changed, 0 unchanged, 0 NULL, 1 skipped\n",
        "sqlite-mergepatch: row k='b': malformed JSON in --where\n",
    )
    assert db.execute("SELECT doc FROM u WHERE k = 'A' COLLATE BINARY").get == '{"theme":1}'


def test_where_sees_the_table_as_it_was(db):
    fill(db, "{}", "{}", "{}", "{")
    where = "doc -> 'v' IS NULL AND id IN (SELECT id FROM t WHERE doc = '{}' LIMIT 1)"
    assert migrate('{"v":1}', "--where", where, "--skip-bad")[0] == 0
    assert docs(db) == ['{"v":1}', "{}", "{}", "{"]


def test_a_table_whose_columns_hide_its_rowid(db):
    db.execute("CREATE TABLE u (rowid, _rowid_, oid, doc)")
    db.execute("INSERT INTO u VALUES (1, 1, 1, 1), (1, 1, 2, 1)")
    assert command("migrate", "app.db", "u", "doc", "2", "--where", "oid = 2")[0] == 0
    assert db.execute("SELECT doc FROM u").get == [1, "2"]


@pytest.mark.parametrize("option", ["--where", "--source", "--options", "--backup", "--timeout"])
def test_an_option_given_twice(db, option):
    assert_refused(migrate("{}", option, "1", option, "2"), f"{option} is given twice")


EXTENSION = """
    #include <sqlite3ext.h>
    SQLITE_EXTENSION_INIT1
    static void one(sqlite3_context *c, int n, sqlite3_value **v) { sqlite3_result_int(c, 1); }
    int sqlite3_extension_init(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
        SQLITE_EXTENSION_INIT2(api);
        return sqlite3_create_function(db, "app_f", 1, SQLITE_DETERMINISTIC, 0, one, 0, 0);
    }
"""


def test_a_function_of_the_applications_in_the_schema(db):
    require(shutil.which("cc") and Path("/usr/include/sqlite3ext.h").exists(), "sqlite3ext.h")
    Path("app.c").write_text(EXTENSION)
    subprocess.run(["cc", "-shared", "-fPIC", "app.c", "-o", "app.so"], check=True)
    db.create_scalar_function("app_f", lambda _: 1, deterministic=True)
    db.execute("CREATE INDEX i ON t (app_f(doc))")
    assert_refused(migrate('{"v":1}', "--dry-run"), "pass --load FILE")
    assert_refused(migrate('{"v":1}', "--load", "missing.so"), 'cannot load "missing.so"')
    status, output, errors = migrate('{"v":1}', "--load", "app.so")
    assert (status, output) == (0, "2 changed, 0 unchanged, 1 NULL\n")
    assert (errors.count("\n"), errors.endswith("REINDEX i;\n")) == (1, True)


def test_a_dry_run_needs_the_applications_collation(db):
    db.create_collation("app", lambda left, right: 0)
    db.execute("CREATE INDEX i ON t (doc COLLATE app)")
    assert_refused(migrate('{"v":1}', "--dry-run"), "no such collation")


@pytest.mark.parametrize(
    ("other", "expected"), [(None, sql("jsonb", '{"v":1}')), (b"{}", b'{"v":1}')]
)
def test_a_mended_null_in_a_strict_blob_column(db, other, expected):
    db.execute("CREATE TABLE u (doc BLOB) STRICT; INSERT INTO u VALUES (NULL), (?)", [other])
    source = "--source", "coalesce(doc, '{}')"
    assert command("migrate", "app.db", "u", "doc", '{"v":1}', *source)[0] == 0
    assert db.execute("SELECT doc FROM u").get == [expected] * 2


INNOCENT = [None, '"123"', '"[not json"', "true", "null", "1.10", "{}".encode("utf-16"), "\ufeff{}"]
DIRT = ["", b"", "{a:1}", b"{a:1}", r'"{\"a\":1}"', sql("jsonb", '"{}"')]


def hint_for(*arguments):
    errors = migrate("{}", "--dry-run", "--skip-bad", *arguments)[2]
    return pasted(re.search(r"try (--source .*)", errors)[1])


@pytest.mark.parametrize("row", DIRT)
def test_a_hint_mends_its_row_and_no_other(db, row):
    fill(db, row, *INNOCENT)
    output = migrate("{}", *hint_for(), "--skip-bad")[1]
    assert output == "2 changed, 2 unchanged, 1 NULL, 4 skipped\n"
    # An object patch turns the row `null` into an object, with or without the hint.
    assert docs(db)[1:] == [value if value != "null" else "{}" for value in INNOCENT]
    assert sql("json_type", docs(db)[0]) == "object"


def test_a_hint_keeps_the_source_that_was_given(db):
    fill(db, "", "{a:1}", '"{}"')
    source = hint_for()
    for line in re.findall(r"^sqlite-mergepatch migrate .*", migrate("{}", *source)[2], re.M):
        assert command(*pasted(line)[1:])[0] == 0
    assert migrate("{}", *source)[0] == 0
    assert docs(db) == ["{}", '{"a":1}', "{}"]


@pytest.mark.parametrize("name", ["2024", "1e3", "null", "größe", 'a"b'])
def test_a_name_that_looks_like_a_value_is_still_a_name(db, name):
    quoted = '"' + name.replace('"', '""') + '"'
    db.execute(f"""
        CREATE TABLE "1" ("2" PRIMARY KEY, {quoted}) WITHOUT ROWID;
        INSERT INTO "1" VALUES ('a', '{{"k":1}}'), ('b', '');
    """)
    arguments = "migrate", "app.db", "1", name, '{"v":2}'
    errors = command(*arguments, "--dry-run", "--skip-bad")[2]
    assert "='b'" in errors
    hint = pasted(re.search("try (--source .*)", errors)[1])
    assert command(*arguments, *hint)[0] == 0
    assert db.execute('SELECT * FROM "1"').get == [("a", '{"k":1,"v":2}'), ("b", '{"v":2}')]


@posix_only
def test_a_kill_during_the_copy_leaves_no_backup(db):
    script = f"""
        import os
        from sqlite_mergepatch.cli.migrate import backup
        backup._copy = lambda source, target: os.kill(os.getpid(), {signal.SIGKILL:d})
        import sqlite_mergepatch.__main__
    """
    arguments = '{"v":1}', "--backup", "copy.db"
    assert python(script, "migrate", "app.db", "t", "doc", *arguments)[0] == -signal.SIGKILL
    assert [path.suffix for path in Path().glob("copy*")] == [".partial"]
    assert migrate(*arguments)[0] == 0
    assert docs(apsw.Connection("copy.db")) == BEFORE


def test_a_busy_commit_does_not_block_the_retry(db):
    reading = db.execute("SELECT * FROM t")
    arguments = '{"v":1}', "--backup", "copy.db", "--timeout", "0.1"
    assert_refused(migrate(*arguments), "still busy")
    reading.close()
    assert migrate(*arguments)[0] == 0


@posix_only
def test_after_an_io_error_the_backup_stays(db):
    db.pragma("journal_mode", "wal")
    docs(db)  # While the application has the log open, it outlives the migration.
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        import sqlite_mergepatch.__main__
    """
    patch = dumps({"pad": "x" * 90_000})
    result = python(script, "migrate", "app.db", "t", "doc", patch, "--backup", "copy.db")
    assert_refused(result, 'app.db-wal" beside the database')
    assert docs(apsw.Connection("copy.db")) == docs(db) == BEFORE


@posix_only
@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_the_examples_in_the_help(db, journal):
    db.pragma("journal_mode", journal)
    row = '{"nick":"Ada","items":[{"n":1.10},"gift"]}'
    db.execute("CREATE TABLE users AS SELECT 'a@example.org' AS email, ? AS doc", [row])
    *jobs, restore = command("migrate", "--help")[1].partition("examples:\n")[2].split("\n\n")
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

    def after(script):
        subprocess.run(["sh", "-ec", script], env=os.environ | {"PATH": path}, check=True)
        return db.execute("SELECT doc FROM users").get

    assert after("\n".join(jobs)) == (
        '{"items":[{"n":1.10,"tax":0},"gift"],"theme":"light","name":"Ada","email":"a@example.org"}'
    )
    assert after(restore) == row
