"""json_apply_patch: RFC 6902."""

import json

import pytest
from calling import sql

from sqlite_mergepatch import InvalidPatch, PatchFailed, PatchTestFailed


def add(path, value):
    return {"op": "add", "path": path, "value": value}


def check(path, value):
    return {"op": "test", "path": path, "value": value}


def move(source, path, op="move"):
    return {"op": op, "from": source, "path": path}


def copy(source, path):
    return move(source, path, "copy")


def apply(document, *operations):
    return sql("json_apply_patch", document, json.dumps(operations))


@pytest.mark.parametrize(
    ("document", "operations", "expected"),
    [
        ('{"a":1,"b":2}', [add("/a", None)], '{"a":null,"b":2}'),
        ("[1]", [add("/-", 2), add("/2", 3), add("/0", 0)], "[0,1,2,3]"),
        ("[1]", [add("", {}), add("/", 1), add("/~01~1-", 2)], '{"":1,"~1/-":2}'),
        ('["a","b","c"]', [move("/0", "/2")], '["b","c","a"]'),
        ('{"a":1,"b":2}', [move("/a", "/a")], '{"a":1,"b":2}'),
        ('{"a":1}', [move("/a", "/ab")], '{"ab":1}'),
        ('{"a":{"b":[1.10]}}', [move("/a/b", "")], "[1.10]"),
        (r'{"\ud83d":[-0]}', [copy("/\ud83d/0", "/\udc00")], r'{"\ud83d":[-0],"\udc00":-0}'),
        # A copy shares nothing with its source, whether that was edited, read or untouched.
        ('{"a":[]}', [copy("/a", "/b"), add("/b/-", 1)], '{"a":[],"b":[1]}'),
        ('{"a":[]}', [add("/a/-", 0), copy("/a", "/b"), add("/b/-", 1)], '{"a":[0],"b":[0,1]}'),
        ('{"a":[0]}', [check("/a/0", 0), copy("/a", "/b"), add("/b/0", 1), check("/a/0", 0)],
         '{"a":[0],"b":[1,0]}'),
        ("[[0]]", [check("/0/0", 0), add("/0/0", 1), check("/0/0", 1)], "[[1,0]]"),
        # Reading an object does not rewrite its keys.
        (r'[{"\u0061":1,"a":2}]', [check("/0/a", 2), copy("/0/a", "/-")],
         r'[{"\u0061":1,"a":2},2]'),
    ],
)  # fmt: skip
def test_results(document, operations, expected):
    assert apply(document, *operations) == expected


def test_values_keep_their_spelling():
    operations = r'[{"op":"add","path":"/-","value":[1e400, "\u00e9\/"]}]'
    assert sql("json_apply_patch", "[1.10]", operations) == r'[1.10,[1e400,"\u00e9\/"]]'


def test_one_bound_patch_gives_the_same_result_on_every_row(db):
    operations = json.dumps([add("/a", {"b": []}), add("/a/b/-", 1), check("/a/b/0", 1)])
    query = "SELECT json_apply_patch(value, ?) FROM json_each('[{},{},{}]')"
    assert db.execute(query, (operations,)).get == ['{"a":{"b":[1]}}'] * 3


@pytest.mark.parametrize(
    ("operation", "error", "message"),
    [
        (add("/x/y", 1), PatchFailed, '("add" "/x/y"): "/x" does not exist'),
        (add("/s/0", 1), PatchFailed, '("add" "/s/0"): "/s/0" steps into a string'),
        (add("/a/3", 1), PatchFailed, '"/a/3" is past the end of an array of length 2'),
        (add("/a/" + "9" * 5000, 1), PatchFailed, "is past the end"),
        (copy("/a/-", "/b"), PatchFailed, '("copy" "/b"): "/a/-" is past the end'),
        (move("/x", "/x"), PatchFailed, '"/x" does not exist'),
        (move("/a", "/a/0"), PatchFailed, '"/a" cannot move into its own child'),
        (move("", "/b"), PatchFailed, '"" cannot move into its own child'),
        ({"op": "remove", "path": ""}, PatchFailed, "the whole document cannot be removed"),
        (check("/s", "b"), PatchTestFailed, '("test" "/s"): the document has a different value'),
        (check("/x", None), PatchTestFailed, '"/x" does not exist'),
        (check("/s/0", "a"), PatchTestFailed, "steps into a string"),
        (add("a", 1), InvalidPatch, '("add" "a"): a pointer must be empty or start with "/"'),
        (add("/~2", 1), InvalidPatch, '"~" in a pointer must be written "~0"'),
        (add(1, 1), InvalidPatch, '("add"): "path" must be a string'),
        ({"op": "add", "path": "/b"}, InvalidPatch, '"value" is missing'),
        ({"op": "copy", "path": "/b"}, InvalidPatch, '"from" must be a string'),
        ({"op": "\x1b[2J\x9b", "path": ""}, InvalidPatch, r'("\u001b[2J\u009b" ""): it must be'),
        ([], InvalidPatch, "is one of add, remove, replace, move, copy, test"),
    ],
)
def test_errors(operation, error, message):
    with pytest.raises(error) as caught:
        apply('{"a":[1,2],"s":"abc"}', add("/ok", 1), operation)
    assert type(caught.value) is error
    assert str(caught.value).startswith("json_apply_patch: argument 2 fails at operation 1")
    assert message in str(caught.value)
    assert len(str(caught.value)) < 600


@pytest.mark.parametrize(
    "index", ["01", "-1", "+1", "1.0", "1e0", " 1", "1\n", "1_0", "\u0661", "²", ""]
)
def test_an_index_is_plain_ascii_digits(index):
    with pytest.raises(PatchFailed, match="does not end in an array index"):
        apply(json.dumps([0] * 20), add(f"/{index}", 1))


def test_operations_must_be_an_array():
    with pytest.raises(InvalidPatch, match="argument 2 must be an array of operations"):
        sql("json_apply_patch", "{}", "{}")
