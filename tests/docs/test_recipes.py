"""The scripts in sql/."""

import itertools
import json
import re

import apsw
import pytest
from calling import command
from pages import ROOT

OUTPUTS = {
    "migration.sql": [
        'before|{"name":"Ada","theme":"dark","beta":true,"credit":1.10}',
        'before|{"name":"Lin","ui":{"font":14},"theme":"light"}',
        'after|{"name":"Ada","credit":1.10,"ui":{"theme":"dark"},"version":2}',
        'after|{"name":"Lin","ui":{"font":14,"theme":"light"},"version":2}',
    ],
    "layered_settings.sql": [
        'ada|{"theme":"dark","alerts":{"email":false,"pager":true}}',
        'lin|{"theme":"light","alerts":{"email":true}}',
        'sam|{"theme":"light","alerts":{"email":true},'
        '"shortcuts":[{"command":"save","key":"w"},{"command":"quit","key":"q"}]}',
        'tom|{"theme":"dark","alerts":{"email":true}}',
        'saved|{"shortcuts":[{"command":"save","key":"w"}]}',
    ],
    "upsert.sql": ['fan|{"on":true}', 'lamp|{"on":true,"level":40}'],
    "audit_undo.sql": [
        'change|[{"op":"replace","path":"/owner","value":"ada"}]',
        'history|4|replace|/crew/*/role|[{"id":8}]|"user"|"guest"',
        'history|5|remove|/crew/*|[{"id":7}]|{"id":7,"role":"admin"}|(absent)',
        'undone|{"title":"Draft","owner":null}',
        'undone|{"crew":[{"id":8,"role":"user"}],"updated_at":3}',
    ],
    "event_log.sql": [
        'now|1|{"status":"paid"}',
        'now|2|{"status":"new"}',
        'after event|1|{"status":"new","hold":"payment"}',
        'after event|3|{"status":"paid"}',
    ],
    "optimistic_locking.sql": ['{"version":8,"plan":"pro"}'],
    "sync.sql": [
        'here|1|{"title":"Shop!","tags":["b","c"]}',
        'here|2|{"title":"Call Ada"}',
        "here|5|{}",
        'phone|1|{"title":"Shop!","tags":["b","c"]}',
        'phone|2|{"title":"Call Lin"}',
        'phone|4|{"n":2}',
        "phone|5|{}",
        'conflict|2|[{"path":"/doc/title","base":"Call","ours":"Call Ada","theirs":"Call Lin"}]',
        'conflict|4|[{"path":"/doc","base":{"n":1},"theirs":{"n":2}}]',
    ],
    "merge_at_path.sql": [
        '{"ui":{"dark":true,"font":14}}',
        '{"n":1.10,"ui":{"font":14}}',
        '{"ui":"compact"}',
    ],
    "merge_each_element.sql": ['{"items":[{"price":1.10,"tax":0},"gift",true]}', '{"items":null}'],
    "shallow_merge.sql": [
        '{"home":{"city":"Oslo"},"n":1.10,"fax":null}',
        '{"home":{"city":"Oslo"},"fax":null}',
    ],
    "remove_by_value.sql": ['{"tags":[1.10,true,{"a":null}]}', '{"tags":"old"}'],
    "replace_subtree.sql": [
        '{"home":{"city":"Oslo","zip":null},"n":1.10}',
        '{"home":{"city":"Oslo","zip":null}}',
    ],
}


@pytest.mark.parametrize("path", sorted((ROOT / "sql").iterdir()), ids=lambda path: path.name)
def test_output(path):
    assert command(stdin=path.read_bytes()) == (0, "\n".join(OUTPUTS[path.name]) + "\n", "")


@pytest.mark.parametrize("column", ["value", "key", "json", "path"])
@pytest.mark.parametrize("name", ["merge_each_element.sql", "remove_by_value.sql"])
def test_a_column_may_be_named_like_one_of_json_each(db, name, column):
    script = (ROOT / "sql" / name).read_text("utf-8")
    assert db.execute(re.sub(r"\bdoc\b", column, script)).get == OUTPUTS[name]


def test_the_merge_at_a_path_can_go_deeper(db):
    script = (ROOT / "sql/merge_at_path.sql").read_text("utf-8")
    script = script.replace('{"dark":true}', '{"x":{"dark":true}}')
    rows = db.execute(re.sub("ui(?=')", "ui.x", script)).get
    assert rows[0] == '{"ui":{"x":{"dark":true,"font":14}}}'


def test_a_stale_optimistic_update_fails():
    script = (ROOT / "sql/optimistic_locking.sql").read_text("utf-8")
    update = re.search(r"^UPDATE.*?;", script, re.MULTILINE | re.DOTALL)[0]
    status, _, errors = command(stdin=script + update)
    assert status == 1
    assert '("test" "/version")' in errors


def test_the_upsert_with_parameters_takes_one_key_twice(db):
    script = (ROOT / "sql/upsert.sql").read_text("utf-8")
    upsert = "\n".join(re.findall(r"^--   (.*)", script, re.MULTILINE))
    db.execute(re.search(r"^CREATE TABLE.*", script, re.MULTILINE)[0])
    db.executemany(upsert, [("fan", '{"a":1,"b":2,"c":null}'), ("fan", '{"a":null,"d":4}')])
    assert db.execute("SELECT state FROM devices").get == '{"b":2,"d":4}'


def after_recipe(db, name, replacements):
    """Run a recipe with other JSON in place of its own, and return its first row."""
    script = (ROOT / f"sql/{name}.sql").read_text("utf-8")
    for written, value in replacements.items():
        assert script.count(f"'{written}'") == 1
        script = script.replace(f"'{written}'", apsw.format_sql_value(json.dumps(value)))
    rows = db.execute(f"BEGIN; {script}; ROLLBACK").fetchall()
    return json.loads(rows[0][0])


VALUES = [None, True, 1, 0, "1", "", "é'\"", [], [None, 1], {}, {"a": None}, {"a": {"b": 1}}]


def test_the_shallow_merge_is_the_union_of_two_dicts(db):
    for old, new in itertools.product(VALUES, repeat=2):
        doc, patch = (
            {"a.b": old, "kept": old, 'é"': old},
            {'é"': new, "": new, "a.b": new, "kept\0": new},
        )
        replacements = {
            '{"home":{"city":"Rome","floor":2},"n":1.10,"fax":1}': doc,
            '{"home":{"city":"Oslo"},"fax":null}': patch,
        }
        merged = after_recipe(db, "shallow_merge", replacements)
        assert json.dumps(merged) == json.dumps(doc | patch)


@pytest.mark.parametrize("value", VALUES, ids=json.dumps)
def test_removing_by_value_keeps_every_other_element(db, value):
    row = '{"tags":["old",1.10,true,"old",{"a":null}]}'
    result = after_recipe(db, "remove_by_value", {row: {"tags": VALUES * 2}, '"old"': value})
    kept = [other for other in VALUES if other is not value]
    assert json.dumps(result) == json.dumps({"tags": kept * 2})


ADA = '{"name":"Ada","theme":"dark","beta":true,"credit":1.10}'
DEFAULTS = 'ada|{"theme":"dark","alerts":{"email":true,"pager":true}}'


@pytest.mark.parametrize(
    ("name", "row", "other", "expected"),
    [
        ("migration", ADA, '{"ui":{"theme":"x"}}', 'after|{"ui":{"theme":"x"},"version":2}'),
        ("migration", ADA, '{"theme":null,"ui":{"theme":1}}',
         'after|{"ui":{"theme":1},"version":2}'),
        ("migration", ADA, '{"version":1}', 'after|{"version":2}'),
        ("migration", ADA, '{"theme":1,"ui":"x"}', 'not migrated|{"theme":1,"ui":"x"}'),
        ("migration", ADA, "[1]", "not migrated|[1]"),
        ("migration", ADA, '{"theme":{"bg":null}}', 'not migrated|{"theme":{"bg":null}}'),
        ("layered_settings", '{"alerts":{"email":false}}', " null ", DEFAULTS),
        ("merge_at_path", """'{"font":14}'""", "NULL", '{"ui":{"dark":true}}'),
        ("merge_each_element", """'{"tax":0,"old":null}'""", "NULL",
         '{"items":[{"price":1.10,"old":1},"gift",true]}'),
        ("remove_by_value", """'"old"'""", "NULL", '{"tags":["old",1.10,true,"old",{"a":null}]}'),
        ("upsert", "devices VALUES (", "devices VALUES (NULL, '{}'), (", 'fan|{"on":true}'),
        ("optimistic_locking", ',"plan":"free"', "", '{"version":8,"plan":"pro"}'),
        ("layered_settings", '{"alerts":{"email":false}}', "null", DEFAULTS),
        ("layered_settings", '{"alerts":{"email":false}}', "[]", DEFAULTS),
        ("shallow_merge", """'{"home":{"city":"Oslo"},"fax":null}'""", "NULL", "{}"),
        ("audit_undo", "SELECT 'change'",
         """REPLACE INTO docs VALUES (1, '{"owner":1}'); SELECT 0""", 'undone|{"owner":1}'),
        ("sync", "(3, '{}');", """(3, '{}'), (5, '{"a":1}');""",
         'conflict|5|[{"path":"/doc","base":null,"ours":{"a":1},"theirs":{}}]'),
        ("sync", "(3, '{}');", "(3, '{}'), (5, '{}');", "phone|5|{}"),
        ("merge_at_path", '{"n":1.10}', "[1]", "[1]"),
        ("merge_each_element", '{"items":null}', '{"items":[]}', '{"items":[]}'),
        ("merge_each_element", '{"items":null}', "{}", "{}"),
    ],
)  # fmt: skip
def test_rows_that_lack_what_a_recipe_expects(name, row, other, expected):
    script = (ROOT / f"sql/{name}.sql").read_text("utf-8")
    assert row in script
    assert expected in command(stdin=script.replace(row, other))[1].splitlines()


def test_a_new_phone_gets_every_note(db):
    script = (ROOT / "sql/sync.sql").read_text("utf-8")
    notes = [row[1:] for row in db.execute(script) if row[0] == "here"]
    new_phone = re.findall(r"^(?:ATTACH|CREATE TABLE phone).*", script, re.MULTILINE)
    db.execute("DETACH phone;" + "".join(new_phone))
    rows = db.execute(script[script.index("BEGIN IMMEDIATE") :]).fetchall()
    assert rows == [(place, *note) for place in ("here", "phone") for note in notes]


def synced(base, ours, theirs):
    """Run sync.sql with other versions of row 1, and return what it then says of that row."""
    script = (ROOT / "sql/sync.sql").read_text("utf-8")
    rows = "'Shop','tags':['a']", "'Shop!','tags':['a','b']", "'Shop','tags':['c']"
    for row, document in zip(rows, (base, ours, theirs), strict=True):
        written = '{"title":' + row.replace("'", '"') + "}"
        assert script.count(written) == 1
        script = script.replace(written, json.dumps(document))
    lines = [line.split("|") for line in command(stdin=script)[1].splitlines()]
    return {place: json.loads(text) for place, row, text in lines if row == "1"}


@pytest.mark.parametrize("name", ["items", "a list with no rule"])
def test_sync_merges_tags_and_two_edits_of_one_record(name):
    milk = {"id": 1, "what": "milk", "count": 1, "done": False}
    merged = {"tags": ["x", "y"], name: [milk | {"count": 2, "done": True}]}
    assert synced(
        {"tags": ["a"], name: [milk]},
        {"tags": ["a", "x"], name: [milk | {"count": 2}]},
        {"tags": ["y"], name: [milk | {"done": True}]},
    ) == {"here": merged, "phone": merged}


@pytest.mark.parametrize("name", ["items", "a list with no rule"])
def test_sync_reports_clashing_edits_of_one_record(name):
    base, ours, theirs = ({name: [{"id": 1, "count": count}]} for count in (1, 2, 3))
    conflict = {"path": f"/doc/{name}/0/count", "base": 1, "ours": 2, "theirs": 3}
    assert synced(base, ours, theirs) == {"here": ours, "phone": theirs, "conflict": [conflict]}
