"""migrate computes every row before it writes one, and keeps the form that each row had."""

import json
import sqlite3
from contextlib import closing

import apsw
import pytest
from calling import command, python, sql
from json_models import dumps
from migrating import (
    as_if_written_by_3_40,
    assert_refused,
    docs,
    fill,
    migrate,
    paste_command,
    summary,
)
from platforms import posix_only

from sqlite_mergepatch.cli.sql_tokens import operands


def test_a_subquery_sees_the_table_as_it_was(db):
    fill(db, '{"w":50}', '{"w":25}', '{"w":25}')
    share = "json_set(doc, '$.w', (doc ->> 'w') * 1.0 / (SELECT sum(u.doc ->> 'w') FROM t u))"
    assert migrate("{}", "--source", share)[0] == 0
    assert docs(db) == ['{"w":0.5}', '{"w":0.25}', '{"w":0.25}']


def test_a_source_may_name_the_rowid_and_is_computed_once(db):
    fill(db, *["{}"] * 40)
    source = "iif(random() % 2, json_object('n', rowid), jsonb_object('n', t.id))"
    assert migrate("{}", "--source", source)[0] == 0
    assert docs(db) == [dumps({"n": n + 1}) for n in range(40)]


@pytest.mark.parametrize(
    ("row", "job", "expected"),
    [
        (r'"{\"theme\":\"dark\"}"', ["--where", "doc -> 'theme' IS NULL"], '{"theme":"dark"}'),
        ("", ["--where", "doc -> 'theme' IS NULL"], '{"theme":"light"}'),
        ("", ["--source", "json_set(doc, '$.id', id)"], '{"id":1,"theme":"light"}'),
        ('"{}"', ["--source", "json_set(doc, '$.id', id)"], '{"id":1,"theme":"light"}'),
        ("{theme:1}", ["--where", "id = 1"], '{"theme":"light"}'),
    ],
)
def test_a_pasted_command_mends_and_then_the_job_runs(db, row, job, expected):
    fill(db, row, None)
    status, _, errors = migrate('{"theme":"light"}', *job)
    paste_command(errors)
    assert (status, migrate('{"theme":"light"}', *job)[0]) == (1, 0)
    assert docs(db) == [expected, None]


@pytest.mark.parametrize("place", ["-a.db t doc", "a.db -t doc", "a.db t --where"])
def test_a_pasted_command_with_a_name_that_starts_with_a_dash(db, place):
    path, table, column = place.split()
    with closing(apsw.Connection(path)) as other:
        other.execute(f"CREATE TABLE [{table}] AS SELECT '' AS [{column}]")
        job = "migrate", "--where", "1", "--", path, table, column, '{"v":1}'
        paste_command(command(*job)[2])
        assert (command(*job)[0], other.execute(f"SELECT * FROM [{table}]").get) == (0, '{"v":1}')


def test_a_source_that_gives_a_dirty_value(db):
    fill(db, '{"inner":"{a:1}"}')
    assert_refused(migrate("{}", "--source", "doc ->> 'inner'"), "what --source gives is JSON5")


@pytest.mark.parametrize(
    ("row", "source", "lines"),
    [
        (r'"{\"t\":0}"', "doc ->> '$'",
         ["mended (whole document) was double-encoded,", "replace /t"]),
        (None, "coalesce(doc, '{}')", ["mended (whole document) was NULL,"]),
        ("{t:1,s:'NaN',n:NaN /* ' */}", "json(doc)",
         ["mended (whole document) was not JSON,", "replace /n NaN to null,"]),
        pytest.param("{t:1,nan:1}", "json(doc)", ["mended (whole document) was not JSON,"],
            marks=pytest.mark.skipif(
                apsw.SQLITE_VERSION_NUMBER < 3_055_000, reason="SQLite refuses the bare key nan")),
    ],
)  # fmt: skip
def test_a_mended_row_is_compared_by_what_it_held(db, row, source, lines):
    fill(db, row)
    errors = migrate('{"t":1}', "--source", source, "--dry-run")[2]
    assert summary(errors) == [f"1 row {line} first in row id=1" for line in lines]


@pytest.mark.parametrize(
    ("row", "patch", "expected"),
    [
        ('{"a": [1, 2]}', '{"é":1.50}', r'{"a": [1, 2], "\u00e9": 1.5}'),
        ("{}", '{"é":{"a":1}}', r'{"\u00e9": {"a": 1}}'),
        ('{"ü": 1}', r'{"\u00e9":1}', '{"ü": 1, "é": 1}'),
        ("{}", '{"n":0.10000000000000000000001}', '{"n": 0.10000000000000000000001}'),
        ("{}", sql("json_object", "n", 1 / 3), json.dumps({"n": 1 / 3})),
        ('{"a":1}', '{"é":1}', '{"a":1,"é":1}'),
        ('{"a": 1.10}', '{"é":1}', '{"a":1.10,"é":1}'),
        (None, '{"é":1}', r'{"\u00e9": 1}'),
    ],
)
def test_a_row_that_django_wrote_keeps_its_spelling(db, row, patch, expected):
    fill(db, row)
    db.execute("CREATE TABLE django_migrations (id)")
    assert migrate(patch, "--source", "coalesce(doc, '{}')")[0] == 0
    assert docs(db) == expected


@pytest.mark.parametrize(
    ("row", "arguments", "expected"),
    [
        ('{"m":{"a":1},"m":{"a":2},"x":{}}', ['{"x":{"m":{"b":1}}}'],
         '{"m":{"a":1},"m":{"a":2},"x":{"m":{"b":1}}}'),
        ('{"a":1,"b":2,"a":3}', ['{"b":0}'], '{"a":1,"b":0,"a":3}'),
        ('{"m":[1],"m":[2],"x":{}}', ['{"x":{"m":[3]}}', "--options", '{"arrays":"append"}'],
         '{"m":[1],"m":[2],"x":{"m":[3]}}'),
        ('{"m":{"a":1},"m":{"a":2}}', ['[{"op":"copy","from":"/m/a","path":"/b"}]', "--mode",
         "json-patch"], '{"m":{"a":1},"m":{"a":2},"b":2}'),
    ],
)  # fmt: skip
def test_duplicates_that_the_patch_does_not_enter_stay_in_place(db, row, arguments, expected):
    fill(db, row)
    assert migrate(*arguments)[0] == 0
    assert docs(db) == expected


def test_a_misspelt_key_is_refused(db):
    before = fill(db, '{"l":[{"id":1},{"id":2}]}', "{}")
    options = '{"arrays":"by_key","key":"ID"}'
    assert_refused(migrate('{"l":[{"id":1,"v":2}]}', "--options", options), 'lacks the key "ID"')
    assert docs(db) == before


@pytest.mark.parametrize("blank", [None, ""])
def test_a_filled_row_takes_the_form_of_most_rows(db, blank):
    fill(db, blank, "{}", sql("jsonb", "{}"), sql("jsonb", "{}"))
    assert migrate("{}", "--source", "coalesce(nullif(doc, ''), '{}')")[0] == 0
    assert docs(db)[0] == sql("jsonb", "{}")


WRITERS = {
    "trigger": "CREATE TRIGGER r AFTER UPDATE ON t BEGIN UPDATE other SET n = new.id; END",
    "cascade": "CREATE UNIQUE INDEX u ON t (doc)",
}


@pytest.mark.parametrize("writer", WRITERS)
def test_the_indexes_of_other_written_tables_are_checked(db, writer):
    if sqlite3.sqlite_version_info >= (3, 52):
        pytest.skip("the sqlite3 module spells a REAL as APSW does")
    reference = "REFERENCES t (doc) ON UPDATE CASCADE" * (writer == "cascade")
    with closing(sqlite3.connect("app.db", isolation_level=None)) as application:
        application.executescript(f"""
            CREATE TABLE other (price, n {reference}); {WRITERS[writer]};
            INSERT INTO other VALUES (3.3000000000000003, NULL);
            CREATE INDEX by_price ON other (price || '')
        """)
    assert_refused(migrate('{"v":1}'), 'disagrees with what the index "by_price" holds')


def test_the_indexes_of_a_table_that_is_only_read_are_not_checked(db):
    db.execute("""
        CREATE TABLE other (n); CREATE INDEX i ON other (n + 1);
        CREATE TRIGGER r AFTER UPDATE ON t BEGIN SELECT n FROM other; END
    """)
    as_if_written_by_3_40()
    assert migrate('{"v":1}')[2] == ""


@pytest.mark.parametrize(
    "where",
    [
        "doc -> 'v' IS NULL AND id < 3",
        "(doc -> 'v' IS NULL -- note\n) AND id BETWEEN 1 AND 2",
        "doc -> 'v' IS NULL AND id = 1 OR doc -> 'w' IS NULL AND id = 2",
    ],
)
def test_a_row_that_an_update_would_pass_over_is_not_bad(db, where):
    fill(db, "{}", "{", "{")
    output = migrate('{"v":1}', "--where", where, "--skip-bad")[1]
    assert output == "1 changed, 0 unchanged, 0 NULL, 1 skipped\n"


@pytest.mark.parametrize(
    ("condition", "operator", "parts"),
    [
        ("((a AND b OR c))", "or", ["a AND b", "c"]),
        ("a BETWEEN 1 AND 2 and 'x AND y'", "and", ["a BETWEEN 1 AND 2", "'x AND y'"]),
        ("CASE WHEN a AND b THEN c END", "", []),
        ("(SELECT 1 WHERE a AND b)", "", []),
        ("(a AND b) = (c AND d)", "", []),
        ("NOT (a AND b)", "", []),
    ],
)
def test_operands(condition, operator, parts):
    found = operands(condition)
    assert (found[0], [part.strip() for part in found[1]]) == (operator, parts)


def test_rows_that_cannot_be_told_apart_are_refused(db):
    db.execute("CREATE TABLE u (rowid, _rowid_, oid, doc)")
    db.execute("INSERT INTO u VALUES (1, 1, 1, '[1]'), (1, 1, 1, '[1,1]')")
    assert_refused(
        command("migrate", "app.db", "u", "doc", "1", "--mode", "preserve"), "rename one"
    )


@posix_only
@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
def test_a_full_disk_while_the_plan_is_stored(db, tmp_path, dry_run):
    before = fill(db, *["{}"] * 50)
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        import sqlite_mergepatch.__main__
    """
    arguments = json.dumps({"pad": "x" * 50_000}), "--backup", "copy.db", *dry_run
    result = python(script, "migrate", "app.db", "t", "doc", *arguments)
    assert_refused(result, "SQLITE_TMPDIR to a folder that has room; no row was changed")
    assert (docs(db), [path.name for path in tmp_path.iterdir()]) == (before, ["app.db"])


def test_a_row_that_a_trigger_deletes_or_spoils(db):
    before = fill(db, "{}", "{}", "{}")
    db.execute("""CREATE TRIGGER r AFTER UPDATE ON t WHEN new.id = 1
        BEGIN DELETE FROM t WHERE id = 2; UPDATE t SET doc = '{' WHERE id = 3; END""")
    assert_refused(migrate('{"v":1}'), "row id=3: json_merge_patch: argument 1 is not valid")
    assert docs(db) == before
    assert migrate('{"v":1}', "--skip-bad")[1] == "1 changed, 1 unchanged, 0 NULL, 1 skipped\n"
    assert docs(apsw.Connection("app.db")) == ['{"v":1}', "{"]


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("UPDATE t SET id = 12 WHERE id = 2", ['{"n":100}', '{"n":1}']),
        ("UPDATE t SET doc = new.doc WHERE id = 2", ['{"n":100}', '{"n":10000}']),
    ],
)
def test_a_trigger_that_overtakes_the_plan_is_reported(db, action, expected):
    fill(db, '{"n":1}', '{"n":1}')
    db.execute(f"CREATE TRIGGER r AFTER UPDATE ON t WHEN new.id = 1 BEGIN {action}; END")
    errors = migrate("{}", "--source", "json_set(doc, '$.n', (doc ->> 'n') * 100)")[2]
    assert ("1 of the rows before their turn" in errors, docs(db)) == (True, expected)


@pytest.mark.parametrize("start", ['{"a":1}', "{a:1}"])
def test_a_source_does_not_cut_a_row_at_a_nul(db, start):
    [before] = fill(db, start + '\0{"precious":1}')
    job = "{}", "--source", "iif(json_valid(doc, 2), json(doc), doc)"
    assert ("goes on after a NUL" in migrate(*job)[2], docs(db)) == (True, before)
    assert (migrate(*job, "--allow-replace")[0], docs(db)) == (0, '{"a":1}')


def test_a_hint_does_not_cut_another_row_when_the_guards_are_lifted(db):
    before = fill(db, "{a:1}", '{}\0{"precious":1}')
    paste_command(migrate("{}", "--allow-replace")[2])
    assert docs(db) == ['{"a":1}', before[1]]


@pytest.mark.parametrize(
    ("row", "job"),
    [
        (r'{"l":"[\"a\"]"}', ["--options", '{"arrays":"union"}']),
        ('{"l":{"id":1}}', ["--options", '{"paths":{"/l":{"arrays":"by_key","key":"id"}}}']),
        (r'"{\"a\":1}"', ["--mode", "preserve"]),
    ],
)
def test_a_job_that_joins_values_refuses_one_that_it_cannot_join(db, row, job):
    fill(db, row)
    assert_refused(migrate('{"l":[{"id":2}]}', *job), "row id=1: ")
    assert docs(db) == row
    assert migrate('{"l":[{"id":2}]}', *job, "--allow-replace")[0] == 0


def test_after_skipping_a_row_the_hint_does_not_patch_the_others_again(db):
    fill(db, '{"l":[]}', "{l:[]}")
    errors = migrate('{"l":[1]}', "--mode", "preserve", "--skip-bad")[2]
    paste_command(errors)
    assert ("patch only those rows" in errors, docs(db)) == (True, ['{"l":[1]}', '{"l":[]}'])


def test_ctrl_c_during_the_commit_does_not_pass_for_a_rollback(db):
    script = """
        import apsw

        class Connection(apsw.Connection):
            def execute(self, sql, *arguments, **options):
                cursor = super().execute(sql, *arguments, **options)
                if sql == "COMMIT":
                    raise KeyboardInterrupt
                return cursor

        apsw.Connection = Connection
        import sqlite_mergepatch.__main__
    """
    result = python(script, "migrate", "app.db", "t", "doc", '{"a":null}')
    assert (result, docs(db)) == ((0, "2 changed, 0 unchanged, 1 NULL\n", ""), ["{}", "{}", None])


@posix_only
def test_a_backup_named_like_a_database_in_memory_can_be_restored(db):
    before = docs(db)
    assert migrate('{"a":null}', "--backup", ":memory:")[0] == 0
    assert (command("app.db", ".restore :memory:")[0], docs(db)) == (0, before)


@pytest.mark.parametrize(
    ("schema", "named"),
    [
        ("CREATE TABLE u (doc, total AS (round(doc ->> 'net', 2)) STORED)", 'the column "total"'),
        ("CREATE TABLE u (doc, total AS (round(doc ->> 'net', 2)))", None),
        ("CREATE TABLE u (doc); {} INSERT INTO t (doc) VALUES (json(new.doc)); END", 'trigger "r"'),
        ("CREATE TABLE u (doc); {} INSERT INTO t (doc) VALUES (new.doc); END", None),
    ],
)
def test_what_another_version_may_compute_differently_is_named(db, schema, named):
    db.execute(schema.format("CREATE TRIGGER r AFTER UPDATE ON u BEGIN"))
    db.execute("INSERT INTO u VALUES ('{}')")
    as_if_written_by_3_40()
    status, _, errors = command("migrate", "app.db", "u", "doc", '{"v":1}')
    assert (status, named in errors if named else errors == "") == (0, True)


def test_the_dry_run_points_out_a_value_that_becomes_double_encoded(db):
    fill(db, "{}")
    source = "json_set(doc, '$.tags', (SELECT json_array(1) || ''))"
    assert summary(migrate("{}", "--source", source, "--dry-run")[2]) == [
        "1 row add /tags a string that holds JSON, first in row id=1"
    ]


def test_a_backup_that_was_cut_short_is_not_restored(db, tmp_path):
    (tmp_path / "cut.db").write_bytes(db.serialize("main")[:-100])
    before = docs(db)
    assert_refused(command("app.db", ".restore cut.db"), "incomplete")
    assert docs(db) == before
