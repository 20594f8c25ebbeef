"""migrate with the option `keyed`."""

import apsw
import pytest
from calling import command
from json_models import dumps

ROW = '{"crew":[{"id":1,"role":"admin"},{"id":2,"role":"user"}],"tags":["a"]}'
KEYED = {"keyed": {"/crew": "id"}}


@pytest.fixture
def migrate(tmp_path):
    """Returns the status, the output, the errors and the rows afterwards."""

    def migrate(rows, patch, options, *more):
        db = apsw.Connection(str(tmp_path / "app.db"))
        db.execute("DROP TABLE IF EXISTS t; CREATE TABLE t (doc)")
        db.executemany("INSERT INTO t VALUES (?)", zip(rows))
        done = command(
            "migrate", db.filename, "t", "doc", patch, "--options", dumps(options), *more
        )
        return *done, [doc for (doc,) in db.execute("SELECT doc FROM t")]

    return migrate


def test_the_dry_run_follows_the_keys(migrate):
    patch = '{"crew":[{"id":1,"$patch":"delete"},{"id":2,"role":"guest"}]}'
    _, output, errors, _ = migrate([ROW], patch, KEYED, "--dry-run")
    assert output.splitlines()[0] == (
        'row rowid=1: [{"op":"remove","path":"/crew/0"},'
        '{"op":"replace","path":"/crew/0/role","value":"guest"}]'
    )
    assert "/crew/*/id" not in errors
    after = '{"crew":[{"id":2,"role":"guest"}],"tags":["a"]}'
    assert migrate([ROW, after], patch, KEYED)[1:] == (
        "1 changed, 1 unchanged, 0 NULL\n",
        "",
        [after, after],
    )


def test_the_dry_run_shows_a_move_and_the_deletion_of_a_bad_list(migrate):
    source = "json_set(doc, '$.crew', json_array(doc -> '$.crew[1]', doc -> '$.crew[0]'))"
    assert "move     /crew/*" in migrate([ROW], "{}", KEYED, "--source", source, "--dry-run")[2]
    errors = migrate([ROW, '{"crew":5}'], '{"crew":null}', KEYED, "--dry-run")[2]
    assert "2 rows  remove   /crew" in errors


def test_keys_stay_as_written(migrate):
    row = r'{"crew":[{"\u0069d":1,"\u00e9":1,"a":1,"a":2},{"id":2}]}'
    patch = r'{"crew":[{"id":1,"b":null,"c":1},{"id":2,"$patch":"delete"},{"\u00e9":1,"id":3}]}'
    after = r'{"crew":[{"\u0069d":1,"\u00e9":1,"a":1,"a":2,"c":1},{"\u00e9":1,"id":3}]}'
    assert migrate([row], patch, KEYED)[3] == [after]


def test_a_row_that_is_a_keyed_list(migrate):
    rows, options = ["[]", "null", '[{"op":1,"path":"a"}]'], {"keyed": {"": "op"}}
    after = ['[{"op":1,"path":"b"}]'] * 3
    assert migrate(rows, after[0], options)[2:] == ("", after)


@pytest.mark.parametrize(
    ("patch", "keyed", "more", "message"),
    [
        ('{"crew":[]}', {"/crw": "id"}, [], '"/crw" in "keyed" meets no array'),
        ('{"crew":[]}', {"/crw": "id"}, ["--dry-run"], '"/crw" in "keyed" meets no array'),
        ('{"v":2}', {"/l": "id"}, ["--where", "rowid = 1"], '"/l" in "keyed" meets no array'),
        ('{"v":2}', {"/crew/*": "id"}, ["--skip-bad"], '"/crew/*" in "keyed" meets no array'),
        ('{"crew":[{"id":1}]}', {"/crew/*": "id"}, [], 'the patch has an object at "/crew/0"'),
        ('{"crew":[{}]}', {"/crew": "id"}, ["--skip-bad"], "the patch has a bad element"),
        ('{"l":[]}', {"/l": "id"}, [], "row rowid=2: json_merge_patch_with: argument 2 has a bad"),
        ('{"crew":[{"id":"2"}]}', {"/crew": "id"}, ["--allow-replace"], "argument 3 has a key of"),
    ],
)
def test_refusals(migrate, patch, keyed, more, message):
    rows = [ROW, '{"l":[1]}']
    status, output, errors, after = migrate(rows, patch, {"keyed": keyed}, *more)
    assert (status, output, after) == (1, "", rows)
    assert message in errors


def test_a_pattern_may_meet_its_array_in_the_patch_alone_or_in_one_late_row(migrate):
    options = {"keyed": {"/crew": "id", "/new": "id"}}
    assert migrate(["{}", None, ROW], '{"new":[]}', options)[:3:2] == (0, "")


def test_a_pointer_in_paths_that_meets_no_array_gets_a_notice(migrate):
    paths = {pointer: {"arrays": "append"} for pointer in ("/tag", "/tags", "/l/0")}
    status, _, errors, rows = migrate([ROW, '{"l":[[]]}'], '{"tags":["b"]}', {"paths": paths})
    assert (status, errors.count("\n"), rows[0]) == (0, 1, ROW.replace('"a"', '"a","b"'))
    assert '"/tag" in "paths" meets no array' in errors


@pytest.mark.parametrize("options", [{}, {"arrays": "by_key", "key": "id"}])
def test_a_directive_without_keyed_gets_a_notice(migrate, options):
    patch = '{"crew":[{"id":1,"$patch":"delete"}]}'
    status, _, errors, _ = migrate([ROW], patch, options, "--dry-run")
    assert status == 0 and '"$patch", which is stored as it is' in errors
    assert "stored as it is" not in migrate([ROW], patch, KEYED, "--dry-run")[2]


@pytest.mark.parametrize("record", ['{"id":1,"":"delete"}', '{"":"delete","id":1}'])
def test_a_directive_that_the_shell_has_eaten_is_refused(migrate, record):
    status, _, errors, rows = migrate([ROW], f'{{"crew":[{record}]}}', KEYED)
    assert (status, rows) == (1, [ROW]) and "single quotes" in errors
