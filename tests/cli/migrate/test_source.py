"""migrate with --source and no patch, and how it reports rows and patches that it refuses."""

import re

import pytest
from calling import sql
from json_cases import nested
from json_models import dumps
from migrating import (
    BEFORE,
    assert_refused,
    docs,
    fill,
    migrate,
    paste_command,
    summary,
)


def test_with_no_patch_each_value_is_stored_in_the_form_of_its_row(db):
    fill(db, "[1]", sql("jsonb", "[1]"), b"[1]", "null", '{"a":null}', None)
    result = migrate(
        "--source", "iif(id = 1, jsonb_insert(doc, '$[#]', 2), json_insert(doc, '$[#]', 2))"
    )
    assert result == (0, "3 changed, 2 unchanged, 1 NULL\n", "")
    assert docs(db) == ["[1,2]", sql("jsonb", "[1,2]"), b"[1,2]", "null", '{"a":null}', None]


def test_the_empty_patch_on_an_array_is_told_to_go(db):
    fill(db, "[1]")
    assert_refused(result := migrate("{}", "--source", "json(doc)"), "leave the patch '{}' out")
    assert "--allow-replace" not in result[2]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ([], "give a PATCH, or --source"),
        (["--source", "doc", "--mode", "json-patch"], "--mode goes only with a PATCH"),
        (["--source", "doc", "--options", "{}"], "--options goes only with a PATCH"),
        (["--source", "'{' || id", "--where", "id = 1"], "the value of --source is not valid JSON"),
    ],
)
def test_refusals_with_no_patch(db, job, message):
    assert_refused(migrate(*job), message)


def test_a_patch_may_follow_the_options(db):
    assert migrate("--source", "doc", "--where", "id = 1", '{"a":null}')[0] == 0
    assert docs(db) == ["{}", *BEFORE[1:]]


REARRANGED = "replace (whole document) only the order of keys, or a duplicate key,"


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ('{"a":3.0}', '{"a":3}', "replace /a"),
        ('{"l":[{"a":1e2},1]}', '{"l":[{"a":100},1]}', "replace /l/*/a"),
        ('{"a":1,"b":2}', '{"b":2,"a":1}', REARRANGED),
        ('{"a":1,"a":1}', '{"a":1}', REARRANGED),
        (r'{ "\u00e9" : "\/" }', '{"é":"/"}', None),
    ],
)
def test_with_no_patch_only_whitespace_and_escapes_do_not_count(db, old, new, line):
    fill(db, old)
    _, output, errors = migrate("--source", f"'{new}'", "--dry-run")
    assert summary(errors) == ([f"1 row {line} first in row id=1"] if line else [])
    assert ('"op":"replace"' in output) == bool(line)
    assert (migrate("--source", f"'{new}'")[0], docs(db)) == (0, new if line else old)


def test_a_spelling_that_django_would_undo_is_no_change(db):
    fill(db, '{"a": 1.5}')
    db.execute("CREATE TABLE django_migrations (id)")
    assert migrate("--source", """'{"a":1.50}'""")[1] == "0 changed, 1 unchanged, 0 NULL\n"


@pytest.mark.parametrize("row", ['{"a":1}', sql("jsonb", "[1]"), "{a:1}", '"[1]"', '{"a":'])
@pytest.mark.parametrize(
    "job",
    [
        [],
        ["[1]", "--mode", "preserve"],
        ["[]", "--mode", "json-patch"],
        ["7"],
    ],
)
def test_a_cast_to_json_makes_a_bad_row(db, row, job):
    fill(db, row)
    for source in "CAST(doc AS JSON)", "jsonb(CAST(doc AS JSON))":
        assert "turns it into the integer 0" in migrate(*job, "--source", source)[2]
    assert docs(db) == row
    assert migrate(*job, "--source", "CAST(doc AS JSON)", "--allow-replace")[0] == 0
    assert docs(db) != row


@pytest.mark.parametrize("value", ["7", "null", "true", '"x"', '"{}"'])
def test_with_no_patch_a_scalar_may_replace_only_a_scalar(db, value):
    fill(db, '{"a":1}', "1", "not JSON")
    job = "--source", f"'{value}'"
    assert migrate(*job, "--skip-bad")[1] == "2 changed, 0 unchanged, 0 NULL, 1 skipped\n"
    assert docs(db) == ['{"a":1}', value, value]
    assert (migrate(*job, "--allow-replace")[0], docs(db)) == (0, [value] * 3)


OPERATION = '{"op":"replace","path":"/a","value":2}'


@pytest.mark.parametrize(
    "job",
    [
        [OPERATION],
        [OPERATION, "--options", "{}"],
        [OPERATION, "--mode", "preserve"],
        [f"[{OPERATION}]", "--mode", "preserve"],
    ],
)
def test_an_operation_is_not_merged(db, job):
    assert_refused(migrate(*job), "--mode json-patch")
    assert (docs(db), migrate(*job, "--allow-replace")[0]) == (BEFORE, 0)


@pytest.mark.parametrize("patch", [{"op": "sum", "path": "/a"}, {"op": "add", "path": "a.txt"}])
def test_other_members_called_op_and_path_are_merged(db, patch):
    fill(db, "{}")
    assert (migrate(dumps(patch))[0], docs(db)) == (0, dumps(patch))


def test_double_encoded_rows_that_where_passes_over_are_counted(db):
    old = '{"plan":"old"}'
    fill(db, old, dumps(old), sql("jsonb", dumps(old)), '"old"', "[1]")
    job = '{"plan":"new"}', "--where", "doc ->> 'plan' = 'old'"
    status, output, errors = migrate(*job)
    assert (status, output) == (0, "1 changed, 0 unchanged, 0 NULL\n")
    assert "did not select 2 double-encoded rows" in errors
    assert db.execute(re.search("^SELECT .*", errors, re.MULTILINE)[0]).get == [2, 3]
    paste_command(errors)
    assert migrate(*job) == (0, "2 changed, 0 unchanged, 0 NULL\n", "")


def test_double_encoded_rows_that_the_source_passes_over_are_counted(db):
    fill(db, "{}", '"{}"', '"text"')
    errors = migrate("--source", "json_set(doc, '$.v', 1)")[2]
    assert "--source did not change 1 double-encoded row " in errors


@pytest.mark.parametrize("job", [[], ["--where", "1"], ["--skip-bad"]])
def test_a_hint_for_json5_says_what_mending_loses(db, job):
    fill(db, "{}", '{"x":NaN}')
    errors = migrate("{}", *job)[2]
    assert "turns NaN into null" in errors
    queries = re.findall("^SELECT .*", errors, re.MULTILINE)
    assert [db.execute(query).get for query in queries] == [2] * ("--skip-bad" in job)


def test_a_row_that_the_mend_would_refuse_is_not_told_to_run_it(db):
    fill(db, "{a:1}\0x")
    assert_refused(migrate("{}", "--where", "1"), "correct the value, by hand")


def test_a_source_does_not_guess_at_damaged_jsonb(db):
    whole = sql("jsonb", '{"l":[1,{"x":"yy"}]}')
    for at in range(len(whole)):
        blob = whole[:at] + b"\x10" + whole[at + 1 :]
        if not sql("json_valid", blob, 8):
            fill(db, blob)
            assert (migrate("--source", "json_set(doc, '$.v', 1)")[0], docs(db)) == (1, blob)
    fill(db, whole[:-1])
    assert migrate("--source", "'{}'")[0] == 0
    assert docs(db) == sql("jsonb", "{}")


def test_the_dry_run_says_when_a_duplicate_key_hides_a_change(db):
    fill(db, '{"a":1,"a":2}')
    assert summary(migrate("--source", "json_set(doc, '$.a', 5)", "--dry-run")[2]) == [
        "1 row replace /a only the first of two equal keys, first in row id=1"
    ]


@pytest.mark.parametrize("depth", [300, 800])
@pytest.mark.parametrize("brackets", [('{"a":', "}"), ("[", "]")])
def test_the_dry_run_shows_a_change_that_lies_too_deep_for_a_diff(db, depth, brackets):
    fill(db, nested(depth, "1", *brackets))
    status, _, errors = migrate("--source", "replace(doc, '1', '2')", "--dry-run")
    assert (status, [line[:13] for line in summary(errors)]) == (0, ["1 row replace"])


def test_the_dry_run_shows_a_number_that_the_patch_spells_anew(db):
    fill(db, '{"a":1.0}')
    assert summary(migrate('{"a":1,"c":1}', "--dry-run")[2]) == [
        "1 row replace /a first in row id=1",
        "1 row add /c first in row id=1",
    ]


def test_bad_rows_are_grouped_by_cause(db):
    broken = ['{"a":' + " " * n for n in range(1000)]
    fill(db, *broken, *["[1]", "{a:1}", "{'b':2}"] * 10, "7", "{}")
    *lines, total = migrate('{"v":1}')[2].splitlines()
    assert [re.match(r"sqlite-mergepatch: (\d+ rows|row id=\d+)", line)[1] for line in lines] == [
        "1000 rows", "10 rows", "20 rows", "row id=1031"
    ]  # fmt: skip
    assert "(row id=1001; row id=1004; " in lines[1]
    for line, cure in zip(lines, ["by hand", "--allow-replace", "try --source"], strict=False):
        assert cure in line
    assert "1031 bad rows (--dry-run --skip-bad names them all)" in total
    assert migrate('{"v":1}', "--dry-run", "--skip-bad")[2].count("patch: row id=") == 1031


def test_the_number_of_causes_is_bounded(db):
    keys = ["x" * n for n in range(1, 31)]
    fill(db, *[dumps({key: [1]}) for key in keys])
    *lines, total = migrate(dumps({key: {} for key in keys}))[2].splitlines()
    assert (len(lines), "30 bad rows, of which 10 have other causes" in total) == (20, True)
