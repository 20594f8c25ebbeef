"""The shell, as a process."""

import os
import signal
import subprocess

import apsw
import pytest
from calling import COMMAND, command, wait_for
from hypothesis import given, settings
from hypothesis import strategies as st
from json_cases import saved_forms
from platforms import WINDOWS, posix_only, windows_only

from sqlite_mergepatch.cli.shell.scripts import read_statement
from sqlite_mergepatch.cli.shell.shell import Shell
from sqlite_mergepatch.cli.terminal import CommandError

ENDLESS = "(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n)"
REAL_SQLITE3 = "sqlite3.exe" if WINDOWS else "--sqlite3"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    apsw.Connection("app.db").execute("CREATE TABLE t (doc); INSERT INTO t VALUES ('{}')")
    return tmp_path


def stored():
    return apsw.Connection("app.db").execute("SELECT doc FROM t").get


FAILING = "BEGIN;\nUPDATE t SET doc = '1';\nSELECT json_merge_patch('{', 1);\nCOMMIT;\nSELECT 2;\n"


@pytest.mark.parametrize(
    ("arguments", "stdin", "place"),
    [
        ((), FAILING, "<stdin>, line 3: "),
        ((".read script.sql",), "", "script.sql, line 3: "),
        (("-init", "script.sql"), "SELECT 2;", "script.sql, line 3: "),
        (FAILING.splitlines(), "", ""),
    ],
)
def test_an_error_stops_a_script_and_rolls_back(folder, arguments, stdin, place):
    (folder / "script.sql").write_text(FAILING)
    status, output, errors = command("app.db", *arguments, stdin=stdin)
    assert (status, output, stored()) == (1, "", "{}")
    assert errors.startswith(f"sqlite-mergepatch: {place}json_merge_patch: argument 1")
    assert errors.endswith(" (the transaction was rolled back)\n")


def test_a_failed_read_at_the_prompt_rolls_back(folder):
    (folder / "script.sql").write_text(FAILING)
    status, output, _ = command(
        "app.db", "-interactive", stdin=".read script.sql\nSELECT * FROM t;"
    )
    assert (status, "sqlite> {}\n" in output) == (0, True)


def test_bail_off_carries_on_but_still_fails():
    assert command(stdin=".bail off\nSELECT x;\nSELECT 1;")[:2] == (1, "1\n")


@pytest.mark.parametrize("ending", ["", "\n.quit", "\n.open other.db"])
def test_a_missing_commit_is_an_error(ending):
    status, _, errors = command("app.db", stdin="BEGIN; UPDATE t SET doc = '1';" + ending)
    assert (status, stored(), "before COMMIT" in errors) == (1, "{}", True)


@pytest.mark.parametrize("ending", ["", "\n", " -- note", ";\n-- note", ";\n\n"])
def test_the_last_statement_needs_no_semicolon(ending):
    assert command(stdin="SELECT\n1" + ending) == (0, "1\n", "")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("-json", "app.db", "SELECT 1 AS a"), '[{ "a": 1}]\n'),
        (("app.db", "SELECT 1 AS a, 2 AS b", "--csv", "-header"), "a,b\n1,2\n"),
        (("-cmd", ".separator +", "app.db", "-cmd", "SELECT 0", "SELECT 1, 2"), "0\n1+2\n"),
        (("", ".open app.db", "SELECT json_merge_patch(doc, 1) FROM t"), "1\n"),
        (("-readonly", "app.db", "-- note\nSELECT * FROM t"), "{}\n"),
    ],
)
def test_options(arguments, expected):
    assert command(*arguments, NO_COLOR="1") == (0, expected, "")


@pytest.mark.parametrize(
    ("arguments", "stdin", "status", "message"),
    [
        (("--nonsense",), "", 2, "unrecognized arguments: --nonsense"),
        (("app.db", "-readonly", "DELETE FROM t"), "", 1, "readonly database"),
        (("-readonly", "", ".open app.db", "DELETE FROM t"), "", 1, "readonly database"),
        (("-readonly", "", ".open --wipe app.db"), "", 1, "not allowed"),
        (("-readonly", "missing.db", "SELECT 1"), "", 1, "cannot open the database missing.db"),
        (("app.db", "SELEC 1"), "", 1, "syntax error"),
        (("app.db", ".nonsense"), "", 1, "Unknown command"),
        (("app.db", ".read missing.sql"), "", 1, "missing.sql"),
        (("app.db", "UPDATE t SET doc = readfile('missing')"), "", 1, 'cannot read "missing"'),
        (("app.db", "SELECT readfile(NULL)"), "", 1, "not a file name"),
        ((), "SELECT 'open\n\n", 1, "Incomplete SQL"),
        ((), "SELECT [\x1b[2J];", 1, r"\u001b[2J"),
        (("app.db",), b"UPDATE t SET doc = '\xe9';", 1, "name its encoding with -encoding"),
    ],
)
def test_errors_take_one_line(arguments, stdin, status, message):
    result = command(*arguments, stdin=stdin)
    assert (result[0], result[2].count("\n"), stored()) == (status, 1, "{}")
    assert message in result[2]


def test_help_and_version():
    assert "migrate" in command("--help")[1]
    assert "--dry-run" in command("migrate", "--help")[1]
    assert "read FILENAME" in command(stdin=".help read")[2]
    assert apsw.sqlite_lib_version() in command("--version")[1]


def test_json_merge_warns_on_standard_error():
    status, output, errors = command("", "SELECT json_merge(1, 2), json_merge(3, 4)")
    assert (status, output, errors.count("\n")) == (0, "[1,2]|[3,4]\n", 1)
    assert "json_merge is deprecated" in errors


@pytest.mark.parametrize(
    "script",
    [
        "CREATE VIEW v AS SELECT readfile('app.db'); SELECT * FROM v",
        "CREATE TABLE u (x AS (readfile('app.db')), y); INSERT INTO u (y) VALUES (1)",
        "CREATE TABLE u (x CHECK (readfile(x) > 0)); INSERT INTO u VALUES ('app.db')",
        "CREATE TABLE u (x DEFAULT (readfile('app.db'))); INSERT INTO u DEFAULT VALUES",
        "CREATE INDEX i ON t (readfile('app.db'))",
        "CREATE TRIGGER r DELETE ON t BEGIN SELECT readfile('app.db'); END; DELETE FROM t",
    ],
)
def test_a_schema_cannot_read_files(script):
    status, _, errors = command("app.db", script)
    assert (status, "unsafe use of readfile()" in errors) == (1, True)


SCRIPTS = saved_forms("-- é\n.separator +\nSELECT 'é', length('a\nb');\n")


@pytest.mark.parametrize("form", SCRIPTS)
def test_scripts_as_people_save_them(folder, form):
    (folder / "script.sql").write_bytes(SCRIPTS[form])
    assert command(stdin=SCRIPTS[form]) == command("", ".read script.sql") == (0, "é+3\n", "")


def test_a_named_encoding():
    assert command("-encoding", "cp1252", stdin=b"SELECT '\xe9';") == (0, "é\n", "")


def test_a_carriage_return_in_a_dump_is_data():
    assert command(stdin="-- dump\nSELECT hex('\r\n\r');")[1] == "0D0A0D\n"


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("SELECT hex('\r\n\r');\nSELECT hex('\r');\n", "0D0A0D\n0D\n"),
        ("SELECT hex('\r\n');\r\n", "0A\n"),
        ("-- it's\r\nSELECT hex('\r\n');\n", "0A\n"),
        ("SELECT 1;\r.print 'a'\r", "1\na\n"),
    ],
)
def test_only_a_line_end_outside_strings_tells_how_lines_end(script, expected):
    assert command(stdin=script) == (0, expected, "")


def test_many_carriage_returns_and_a_nul_survive_a_dump():
    value = "\r\n" * 2000 + "\0\r"
    apsw.Connection("app.db").execute("UPDATE t SET doc = ?", (value,))
    dump = command("app.db", ".dump", "DELETE FROM t")[1]
    assert (command("app.db", stdin=dump), stored()) == ((0, "", ""), value)


@pytest.mark.parametrize(
    ("setting", "saved"),
    [
        (("-encoding", "cp1252"), "é日\n".encode()),
        (("-cmd", ".encoding cp1252:replace"), b"\xe9?\n"),
        (("-cmd", ".encoding utf-16"), "é日\n".encode("utf-16")),
    ],
)
def test_only_the_dot_command_changes_the_encoding_of_output(folder, setting, saved):
    assert command(*setting, "", ".output out", "SELECT 'é日'") == (0, "", "")
    assert (folder / "out").read_bytes() == saved


@pytest.mark.parametrize("line", [".import u.csv t", ".autoimport u.csv"])
def test_an_import_in_another_encoding_says_what_to_write(folder, line):
    (folder / "u.csv").write_bytes(b"a,b\n\xe9,1\n")
    status, _, errors = command("app.db", line)
    assert (status, stored()) == (1, "{}")
    assert "u.csv is not in the encoding utf-8" in errors
    assert "-encoding cp1252" in errors
    assert command("-encoding", "cp1252", "app.db", line)[0] == 0


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *((text, None) for text in ["nan", "NaN", "-inf", "Infinity", "1e999", "1_000", "-007"]),
        *((text, None) for text in ["१२", str(2**63), str(-(2**53) - 1)]),
        *[("-5", -5), ("0.10", 0.1), (".5", 0.5), ("1E3", 1000), (str(2**63 - 1), 2**63 - 1)],
    ],
)
def test_autoimport_makes_a_number_only_of_a_number(folder, cell, number):
    (folder / "u.csv").write_text(f"a,b\n{cell},x\n1,y\n", "utf-8")
    assert command("app.db", ".autoimport u.csv")[0] == 0
    found = apsw.Connection("app.db").execute("SELECT a FROM u").get
    assert found == ([cell, "1"] if number is None else [number, 1])


@pytest.mark.parametrize("ending", ["", "\n", ";\n", "\n\n-- note\n"])
def test_an_error_in_the_last_statement_names_its_line(folder, ending):
    (folder / "script.sql").write_text(script := "SELECT 1;\nSELECT\nx" + ending)
    assert "line 3: " in command(stdin=script)[2]
    assert "line 3: " in command("", ".read script.sql")[2]


@pytest.mark.parametrize("name", ["app.db", "./app.db-journal", "app.db-wal", "app.db-shm"])
@pytest.mark.parametrize("writer", [".output", ".pages-svg", ".backup"])
def test_no_command_writes_over_the_open_database(folder, writer, name):
    status, _, errors = command("app.db", f"{writer} {name}")
    assert (status, "of an open database" in errors, stored()) == (1, True, "{}")
    assert os.listdir(folder) == ["app.db"]


@pytest.mark.parametrize(
    "lines",
    [
        ("ATTACH 'app.db' AS other", ".output app.db"),
        (".open app.db", ".open other.db", ".output app.db"),
        (".open file:app.db?mode=ro", ".output link.db"),
        (".open app.db", ".cd ..", ".output {folder}/app.db"),
        pytest.param((".open app.db", ".output APP.DB"), marks=windows_only),
        pytest.param((".open app.db", ".output APP.DB-WAL"), marks=windows_only),
    ],
)
def test_an_open_database_is_known_by_any_name(folder, lines):
    os.link("app.db", "link.db")
    status, _, errors = command("", *(line.format(folder=folder) for line in lines))
    assert (status, "of an open database" in errors, stored()) == (1, True, "{}")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (['.backup ""'], "needs the name of a file"),
        ([".backup :memory:"], "needs the name of a file"),
        ([".backup my copy.db"], "spaces in quotes"),
        ([".backup my old copy.db"], "spaces in quotes"),
        ([".restore my copy.db"], "spaces in quotes"),
        ([".output my rows.txt"], "spaces in quotes"),
        ([".import my rows.csv t"], "spaces in quotes"),
        (["BEGIN; DELETE FROM t", ".backup copy.db"], "locked"),
    ],
)
def test_a_command_that_fails_leaves_no_file(folder, lines, message):
    status, _, errors = command("app.db", *lines)
    assert (status, os.listdir(folder)) == (1, ["app.db"])
    assert message in errors


def test_an_attached_database_is_backed_up_and_restored():
    lines = "ATTACH 'app.db' AS Other", '.backup other "my copy.db"', "DELETE FROM t"
    assert command("", *lines, '.restore OTHER "my copy.db"') == (0, "", "")
    assert stored() == "{}"


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["migrate", "--help"]])
def test_help_into_a_closed_pipe_is_quiet(monkeypatch, arguments):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = subprocess.run([*COMMAND, *arguments], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.stderr, done.returncode) == (b"", 141)


def test_a_closed_pipe_ends_it_quietly():
    arguments = [*COMMAND, "", "SELECT * FROM " + ENDLESS.format("i")]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"1\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(30)) == (b"", 141)


@posix_only
def test_ctrl_c_stops_a_statement_that_never_calls_python(folder):
    endless = f"UPDATE t SET doc = {ENDLESS.format('max(i)')}"
    arguments = [*COMMAND, "app.db", "BEGIN; UPDATE t SET doc = 1", endless, "COMMIT"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as process:
        try:
            wait_for((folder / "app.db-journal").exists)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert b"interrupted" in process.stderr.read()
    assert stored() == "{}"


def test_output_is_utf_8_in_any_locale():
    assert command(stdin="SELECT 'é😀'", PYTHONIOENCODING="ascii") == (0, "é😀\n", "")


@pytest.mark.parametrize("failure", [" SELECT x;", "\n.nonsense"])
def test_no_rollback_is_claimed_after_a_commit(failure):
    errors = command("app.db", stdin="BEGIN; UPDATE t SET doc = 1;\nCOMMIT;" + failure)[2]
    assert ("rolled back" in errors, stored()) == (False, 1)


@pytest.mark.parametrize(
    "line",
    [
        ".dump --data-only",
        ".dump t -newlines",
        ".schema --indent",
        ".schema main.t",
        ".tables -x",
        ".output |cat",
        ".output -e",
        ".output stderr",
        ".read '|echo 1'",
        ".backup --append",
        ".open -readonly",
        ".import --csv app.db t",
        ".import app.db missing",
        ".once x",
        ".param init",
        "CREATE VIEW v AS SELECT 1;\n"
        "CREATE TRIGGER r INSTEAD OF DELETE ON V BEGIN SELECT 1; END;\n.dump",
        ".mode csv\nSELECT jsonb(1);",
    ],
)
def test_what_only_sqlite3_can_do_points_to_it(folder, line):
    status, output, errors = command("app.db", stdin=line)
    assert (status, output, errors.count("\n"), REAL_SQLITE3 in errors) == (1, "", 1, True)
    assert [path.name for path in folder.iterdir()] == ["app.db"]


def test_an_option_of_sqlite3_points_to_it():
    assert (REAL_SQLITE3 if WINDOWS else "start with --sqlite3") in command("-markdown")[2]


@windows_only
@pytest.mark.parametrize("option", ["--extension", "--sqlite3"])
def test_windows_says_that_it_has_no_extension(option):
    status, output, errors = command(option)
    assert (status, output, "needs a POSIX system" in errors) == (1, "", True)


@windows_only
@pytest.mark.parametrize(
    "spelling", [r"old\new.db", r'"old\t x.db"', r"'old\r x.db'", r"old\Ada's,Lin's.db"]
)
def test_a_windows_path_keeps_its_backslashes(folder, spelling):
    (folder / "old").mkdir()
    script = f"""
.backup {spelling}
DELETE FROM t;
.restore main {spelling}
.open {spelling}
.output old\\t.csv
SELECT * FROM t;
.output old\\t.sql
.print SELECT count(*) FROM t;
.output stdout
.import {folder}\\old\\t.csv t
.cd "old\\"
.read .\\t.sql
"""
    assert (command("app.db", stdin=script), stored()) == ((0, "2\n", ""), "{}")
    written = {path.name for path in (folder / "old").iterdir()}
    assert written == {spelling.strip("'\"").removeprefix("old\\"), "t.csv", "t.sql"}


def test_a_message_keeps_its_letters():
    assert "no such column: é日" in command("", "SELECT é日")[2]


@pytest.mark.parametrize("line", [".dump tt", ".restore missing.db"])
def test_nothing_is_not_dumped_or_restored(line):
    status, _, errors = command("app.db", line)
    assert (status, "there is no" in errors, stored()) == (1, True, "{}")


@pytest.mark.parametrize("schema", ["", "CREATE TABLE gone (x); DROP TABLE gone"])
def test_an_empty_database_is_not_restored(schema):
    open("empty.db", "w").close()
    command("empty.db", schema)
    status, _, errors = command("app.db", ".restore empty.db")
    assert (status, "is empty" in errors) == (1, True)
    assert command("app.db", "SELECT count(*) FROM sqlite_schema WHERE name = 't'")[1] == "1\n"


@pytest.mark.parametrize("pattern", ["parent", "PAR%", ""])
def test_loading_the_dump_of_a_parent_table_keeps_its_children(pattern):
    schema = """
        CREATE TABLE parent (id INTEGER PRIMARY KEY); INSERT INTO parent VALUES (1);
        CREATE TABLE child (
            id REFERENCES Parent ON DELETE CASCADE); INSERT INTO child VALUES (1)
    """
    dump = command("family.db", schema, f".dump {pattern}")[1]
    script = f"PRAGMA foreign_keys = ON;\n{dump}SELECT id FROM child; PRAGMA foreign_keys;"
    assert command("family.db", stdin=script) == (0, "1\n1\n", "")


@pytest.mark.parametrize(("tables", "header"), [("t", "3\n4\n"), ("", "7\n8\n")])
def test_only_a_whole_dump_sets_the_header_of_the_database_that_loads_it(tables, header):
    command("app.db", "PRAGMA user_version = 7; PRAGMA application_id = 8")
    command("copy.db", "PRAGMA user_version = 3; PRAGMA application_id = 4")
    command("copy.db", stdin=command("app.db", f".dump {tables}")[1])
    assert command("copy.db", "PRAGMA user_version; PRAGMA application_id")[1] == header
    assert command("app.db", f".dump {tables}", "PRAGMA user_version")[1].endswith("\n7\n")


def test_a_dump_restores():
    command("copy.db", stdin=command("app.db", ".dump t")[1])
    assert command("copy.db", ".schema t", "SELECT * FROM t")[1] == "CREATE TABLE t (doc);\n{}\n"


@pytest.mark.parametrize(
    "mode", ["column", "table", "box", "qbox", "list", "line", "html", "tabs", "csv"]
)
def test_a_mode_shows_values_whole(mode):
    values = ["12345678901234", "é日本", r"a\b", "word  " * 1000 + "end"]
    output = command(f"-{mode}", "", "VALUES " + ", ".join(f"('{value}')" for value in values))[1]
    assert [value for value in values if value not in output] == []
    assert mode == "csv" or "00FF" in command(f"-{mode}", "", "SELECT x'00ff'")[1]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (
            ".mode column\n.header on\n.width 2 -3\nSELECT '日本' a, 1 b UNION ALL SELECT 1, NULL;",
            "a       b\n----  ---\n日本    1\n1        \n",
        ),
        (".mode column\nSELECT char(27);", "\\u001b    \n"),
        (".mode json\nSELECT 9e999 a, -9e999 b;", '[{ "a": 9e999, "b": -9e999}]\n'),
        (".mode jsonl\nSELECT zeroblob(60) a;", f'{{ "a": "{"A" * 80}"}}\n'),
        (".mode csv\n.separator ;\nSELECT 'a;b', '\"', NULL;", '"a;b";"""";\n'),
        (""".mode tabs\nSELECT '{"a":1}', '"a"', char(9);""", '{"a":1}\t"""a"""\t"\t"\n'),
        (".separator \\t\nSELECT 1, 2;", "1\t2\n"),
    ],
)
def test_output(script, expected):
    assert command(stdin=script) == (0, expected, "")


TABLES = saved_forms('a;"b"\n"é;""x""";[1]\n')


@pytest.mark.parametrize("form", TABLES)
def test_imports_as_people_save_them(folder, form):
    (folder / "u.csv").write_bytes(TABLES[form])
    imports = "CREATE TABLE u (a, b)", ".separator ;", ".import u.csv u", ".autoimport u.csv v"
    assert command("app.db", *imports)[0] == 0
    db = apsw.Connection("app.db")
    assert db.execute("SELECT * FROM u").get == [("a", "b"), ('é;"x"', "[1]")]
    assert db.execute("SELECT a, b FROM v").get == ('é;"x"', "[1]")


def test_an_import_keeps_long_cells_and_line_ends(folder):
    cell = "x" * 200_000 + "\r\n"
    (folder / "t.csv").write_bytes(f'"{cell}"\r\n'.encode())
    assert command("app.db", "BEGIN; DELETE FROM t", ".import t.csv t", "COMMIT")[0] == 0
    assert stored() == cell


@pytest.mark.parametrize("row", ['"a"b', '"a', "a|b"])
def test_a_bad_import_adds_nothing(folder, row):
    (folder / "t.csv").write_text(f"1\n{row}\n")
    status, _, errors = command("app.db", ".import t.csv t")
    assert (status, "t.csv, row 2: " in errors, stored()) == (1, True, "{}")


def test_tab_completes_names():
    shell = Shell(db=apsw.Connection("app.db"))
    assert shell.complete_sql("SELECT do", "do", 7, 9) == ["do", "doc"]
    assert "json_set(" in shell.complete_sql("json_s", "json_s", 0, 6)


PIECES = ["SELECT 1", ";", "'", '"', "[", "]", "`", "--", "/*", "*/", "-", "/", " ", "\n", "\n"]


@given(st.lists(st.sampled_from([*PIECES, "CREATE TRIGGER ", " END"]), max_size=14))
@settings(max_examples=1000)
def test_a_statement_ends_where_sqlite_says(pieces):
    first, *rest = lines = "".join(pieces).split("\n")
    heads = ["\n".join(lines[: count + 1]) for count in range(len(lines))]
    heads.append(heads[-1] + "\n;")
    ends = (apsw.SQLITE_OK, apsw.SQLITE_EMPTY)
    whole = [head for head in heads if apsw.incomplete(head + "\n").status in ends]
    if whole:
        assert read_statement(first, iter(rest)) == whole[0]
    else:
        with pytest.raises(CommandError, match="Incomplete SQL"):
            read_statement(first, iter(rest))


def test_a_long_statement_is_not_read_again_at_each_line(monkeypatch):
    asked = []
    monkeypatch.setattr(apsw, "complete", lambda text: asked.append(text) or ");" in text)
    read_statement("INSERT INTO t VALUES", iter(["('a;", "b;'), -- c;", ""] * 100 + ["(1);"]))
    assert len(asked) == 2
