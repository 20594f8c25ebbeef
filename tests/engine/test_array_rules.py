"""A rule for each path, and keys of several members, in both merges."""

import json
from functools import reduce

import apsw
import pytest
from calling import command, sql
from json_models import dumps

import sqlite_mergepatch as mp
from sqlite_mergepatch.engine import options as options_module

BY_ID = {"arrays": "by_key", "key": "id"}
BY_PORT = {"arrays": "by_key", "key": ["port", "proto"]}
APPEND = {"arrays": "append"}
TCP, UDP = {"port": 80, "proto": "tcp"}, {"port": 80, "proto": "udp"}


def patched(options, *documents):
    return json.loads(sql("json_merge_patch_with", dumps(options), *map(dumps, documents)))


def test_each_array_follows_its_own_rule():
    paths = {"/tags": {"arrays": "union"}, "/items": BY_ID, "/items/*/ports": BY_PORT}
    target = {"tags": [1], "other": [1], "items": [{"id": 0}, {"id": 1, "ports": [TCP, UDP]}]}
    patch = {"tags": [2, 1], "other": [2], "items": [{"id": 1, "ports": [UDP | {"on": True}]}]}
    items = [{"id": 0}, {"id": 1, "ports": [TCP, UDP | {"on": True}]}]
    expected = {"tags": [1, 2], "other": [2], "items": items}
    assert patched({"paths": paths}, target, patch) == expected
    assert mp.merge_patch(target, patch, paths=paths) == expected


@pytest.mark.parametrize(
    ("pointer", "appended"),
    [
        ("/a", {"a"}),
        ("/*", {"a", "a/b", "~", ""}),
        ("/a~1b", {"a/b"}),
        ("/~0", {"~"}),
        ("/", {""}),
        ("", set()),
        ("/a/*", set()),
        ("/a*", set()),
    ],
)
def test_which_arrays_a_pointer_matches(pointer, appended):
    target, patch = ({key: [n] for key in ("a", "a/b", "~", "")} for n in (1, 2))
    result = patched({"paths": {pointer: APPEND}}, target, patch)
    assert result == {key: [1, 2] if key in appended else [2] for key in target}


def test_the_first_rule_that_matches_wins_and_other_arrays_follow_the_outer_one():
    paths = {"/x/a": {"arrays": "replace"}, "/x/*": {"arrays": "union"}, "/x/b": APPEND}
    target, patch = ({"x": {"a": items, "b": items}, "y": items} for items in ([1, 2], [2]))
    expected = {"x": {"a": [2], "b": [1, 2]}, "y": [1, 2, 2]}
    assert patched(APPEND | {"paths": paths}, target, patch) == expected


def test_index_applies_only_where_its_rule_says():
    options = {"paths": {"/a": {"arrays": "index"}, "/a/1": APPEND}}
    target, patch = {"a": [[1], [1]], "b": [1]}, {"a": {"0": [2], "1": [2]}, "b": {"0": 2}}
    assert patched(options, target, patch) == {"a": [[2], [1, 2]], "b": {"0": 2}}


def test_an_array_that_moves_between_patches_follows_its_new_rule():
    options = {"arrays": "index", "paths": {"/1": {"arrays": "union"}, "/0": BY_ID}}
    documents = [0, [{"id": 1}]], {"1": [{"id": 2}]}, {"0": None}, {"0": [{"id": 1, "on": 1}]}
    assert patched(options, *documents) == [[{"id": 1, "on": 1}, {"id": 2}]]
    assert patched(options, *documents) == reduce(lambda a, b: patched(options, a, b), documents)


def test_a_key_of_several_members():
    assert patched(BY_PORT, [TCP], [UDP, TCP | {"on": 1}]) == [TCP | {"on": 1}, UDP]
    unset = {"port": None, "proto": None}
    assert patched(BY_PORT, [unset], [unset | {"on": 1}]) == [unset | {"on": 1}]
    merged = mp.merge3([TCP, UDP], [TCP | {"on": 1}, UDP], [UDP | {"on": 2}, TCP], **BY_PORT)
    assert merged == [TCP | {"on": 1}, UDP | {"on": 2}]


def test_the_outer_by_key_still_falls_back():
    assert patched(BY_PORT, [TCP], [{"port": 1}]) == [{"port": 1}]
    assert patched({"arrays": "by_key", "key": ""}, [{"": 1}], [{"": 2}]) == [{"": 1}, {"": 2}]


@pytest.mark.parametrize(
    ("target", "patch", "message"),
    [
        ([TCP, {"port": 1}], [], '"/l/1" in the document lacks the key "proto"'),
        ([TCP], [None, UDP, 5], '"/l/2" in the patch lacks the key "port"'),
        (
            [TCP, UDP, TCP],
            [],
            '"/l/2" in the document has the same "port" and "proto" as element 0',
        ),
        ([], [UDP, UDP | {"port": 80.0}], '"/l/1" in the patch has the same "port" and "proto" as'),
    ],
)
def test_by_key_under_paths_is_strict(target, patch, message):
    with pytest.raises(mp.PatchFailed, match=f"argument 3 cannot be merged by key: {message}"):
        patched({"nulls": "purge", "paths": {"/l": BY_PORT}}, {"l": target}, {"l": patch})


def test_it_is_strict_only_where_two_arrays_meet():
    assert patched({"paths": {"/l": BY_ID}}, {"l": None}, {"l": [1, 1]}) == {"l": [1, 1]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"paths": {"": APPEND}}, None),
        ({"paths": {"": BY_ID}}, None),
        (APPEND | {"paths": {"": {"arrays": "replace"}}}, "[1]"),
    ],
)
def test_after_sql_null_the_rule_of_the_root_decides(options, expected):
    assert sql("json_merge_patch_with", dumps(options), None, "[1]") == expected


def test_a_three_way_merge_with_a_rule_for_each_path():
    paths = {"/tags": {"arrays": "set"}, "/items": BY_ID, "/items/*/steps": {"arrays": "sequence"}}
    base = {"tags": ["a"], "items": [{"id": 1, "steps": [1, 2]}], "other": []}
    ours = {"tags": ["a", "b"], "items": [{"id": 2}, {"id": 1, "steps": [0, 1, 2]}], "other": [1]}
    theirs = {"tags": ["c"], "items": [{"id": 1, "steps": [1, 2, 3]}], "other": [2]}
    items = [{"id": 2}, {"id": 1, "steps": [0, 1, 2, 3]}]
    merged = mp.merge3(base, ours, theirs, paths=paths, conflicts="theirs")
    assert merged == {"tags": ["b", "c"], "items": items, "other": [2]}
    listed = sql("json_merge3_conflicts", *map(dumps, (base, ours, theirs, {"paths": paths})))
    assert listed == '[{"path":"/other","base":[],"ours":[1],"theirs":[2]}]'


@pytest.mark.parametrize("theirs", [[{"name": 1}], [{"id": 2}, {"id": 2}]])
def test_in_a_three_way_merge_an_unidentified_element_is_a_conflict(theirs):
    [conflict] = mp.merge3_conflicts([], [{"id": 1}], theirs, paths={"": BY_ID})
    assert conflict["path"] == ""


@pytest.mark.parametrize(
    ("name", "rule", "message"),
    [
        ("tags", BY_ID, 'not a JSON Pointer .*start with "/"'),
        ("$.tags", BY_ID, "not a JSON Pointer"),
        ("/a~b", BY_ID, "not a JSON Pointer"),
        ("/a" * 300, BY_ID, "not a JSON Pointer"),
        ("/a", "by_key", "must be an object of options"),
        ("/a", {}, 'must have "arrays"'),
        ("/a", BY_ID | {"nulls": "keep"}, 'unknown option "nulls"; choose from arrays, key$'),
        ("/a", BY_ID | {"paths": {}}, 'unknown option "paths"'),
        ("/a", {"arrays": "merge"}, 'unknown value for "arrays"'),
        ("/a", {"arrays": "by_key"}, "together"),
        ("/a", {"key": "id"}, "together"),
        ("/a", BY_ID | {"key": ["id", 1]}, "list of strings"),
        ("/a", BY_ID | {"key": []}, 'empty "key"'),
        ("/a", BY_ID | {"key": ""}, 'empty "key"'),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_rule_is_named(name, rule, message):
    options = dumps({"paths": {"/fine": BY_ID, name: rule}})
    calls = ("json_merge_patch_with", options, "{}", "{}"), ("json_merge3", 1, 1, 1, options)
    for call in calls:
        with pytest.raises(mp.InvalidArgument, match=message) as caught:
            sql(*call)
        assert f'has a bad rule for "{name[:200]}' in str(caught.value)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (mp.merge_patch, {"paths": []}, 'an object of rules in "paths"'),
        (mp.merge_patch, BY_ID | {"key": []}, 'empty "key"'),
        (mp.merge_patch, {"paths": {"": {"arrays": "sequence"}}}, "choose from replace, append"),
        (mp.merge3, {"paths": {"": APPEND}}, "choose from replace, set, by_key, sequence"),
    ],
)
def test_other_bad_options(function, options, message):
    with pytest.raises(mp.InvalidArgument, match=message):
        function(1, 1, 1, **options)


def test_options_are_parsed_once_for_a_query(db, monkeypatch):
    parsed = []
    monkeypatch.setattr(options_module, "parse", lambda name: parsed.append(name) or ())
    options = dumps({"paths": {"/parsed once": BY_ID}})
    query = """SELECT json_merge_patch_with(?1, value, '{}'), json_merge3(value, 1, 1, ?1)
               FROM json_each('[1,2,3,4,5]')"""
    assert len(db.execute(query, [options]).fetchall()) == 5
    assert parsed == ["/parsed once"] * 2  # Once for each of the two functions.


def test_migrate(tmp_path):
    db = apsw.Connection(str(tmp_path / "app.db"))
    good, bad = dumps({"l": [TCP, UDP], "t": [1]}), dumps({"l": [TCP, {"port": 1}]})
    db.execute("CREATE TABLE t (doc); INSERT INTO t VALUES (?), (?)", (good, bad))
    options = dumps({"paths": {"/l": BY_PORT, "/t": APPEND}})
    patch = dumps({"l": [UDP | {"on": 1}], "t": [2]})
    arguments = "migrate", db.filename, "t", "doc", patch, "--options", options

    status, _, errors = command(*arguments, "--allow-replace")
    assert status == 1
    assert '"/l/1" in the document lacks the key "proto"' in errors
    assert db.execute("SELECT doc FROM t").get == [good, bad]

    command(*arguments, "--skip-bad")
    expected = dumps({"l": [TCP, UDP | {"on": 1}], "t": [1, 2]})
    assert db.execute("SELECT doc FROM t").get == [expected, bad]
