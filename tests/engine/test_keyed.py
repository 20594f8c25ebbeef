"""The option `keyed` in a merge patch, a merge-patch diff and a three-way merge, and `resolve`."""

import json
import pickle
import random
from collections import namedtuple
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from uuid import UUID
from zoneinfo import ZoneInfo

import msgspec
import pytest
from calling import sql
from json_cases import nested
from json_models import dumps

import sqlite_mergepatch as mp

KEYED = {"keyed": {"/l": "id"}}
NESTED = {"keyed": {"/l": "id", "/l/*/m": ["a", "b"]}}
ROOT_LIST = {"keyed": {"": "id"}}
INNER = {"keyed": {"/l/*/m": "id"}}
BY_ID = {"arrays": "by_key", "key": "id"}


def patched(options, *documents):
    return sql("json_merge_patch_with", dumps(options), *documents)


def records(ids):
    """Each letter is a record. A capital is that record with an edit."""
    return [{"id": x.lower()} | ({"edited": True} if x.isupper() else {}) for x in ids]


# The expected texts are part of the stored format.
@pytest.mark.parametrize(
    ("options", "target", "patch", "expected"),
    [
        (ROOT_LIST, r'[{"id":1,"n":1.10},{"\u0069d":2}]', '[{"x":null,"id":1.0,"y":2.50}]',
         r'[{"id":1,"n":1.10,"y":2.50},{"\u0069d":2}]'),
        (ROOT_LIST, '[{"id":1}]', '[{"b":{"c":null},"id":2.0,"a":null}]',
         '[{"id":1},{"b":{},"id":2.0}]'),
        (ROOT_LIST, "[]", '[{"id":{"a":null}}]', '[{"id":{"a":null}}]'),
        (ROOT_LIST, '[{"id":1},{"id":2},{"id":3}]',
         r'[{"id":1,"\u0024patch":"delet\u0065"},{"id":9,"$patch":"delete"},{"id":3,"a":1}]',
         '[{"id":2},{"id":3,"a":1}]'),
        (ROOT_LIST, '[{"id":1,"a":1}]', '[{"id":1,"a":1,"$patch":"delete"}]', "[]"),
        (ROOT_LIST, '[{"id":1},{"id":"a"}]', '[{"id":"1"}]', '[{"id":1},{"id":"a"},{"id":"1"}]'),
        (ROOT_LIST, '[{"id":1,"$patch":1}]', '[{"id":1,"a":"$patch"}]',
         '[{"id":1,"$patch":1,"a":"$patch"}]'),
        (KEYED, '{"l":[{"id":1}]}', '{"l":[]}', '{"l":[{"id":1}]}'),
        (KEYED, '{"l":[{"id":1}]}', '{"l":null}', "{}"),
        (KEYED, '{"l":null}', '{"l":[{"id":1,"a":null}]}', '{"l":[{"id":1}]}'),
        (KEYED, "{}", '{"l":[]}', '{"l":[]}'),
        (KEYED, '{"l":5}', '{"a":[1]}', '{"l":5,"a":[1]}'),
        (KEYED | {"nulls": "keep"}, '{"l":[1]}', '{"l":null}', '{"l":null}'),
        (ROOT_LIST | {"nulls": "keep"}, "[]", '[{"id":1,"a":null}]', '[{"id":1,"a":null}]'),
        (ROOT_LIST | {"nulls": "purge"}, "[]", '[null,{"id":1}]', '[{"id":1}]'),
        (KEYED | {"arrays": "append", "paths": {"/l": {"arrays": "replace"}}},
         '{"l":[{"id":1,"t":[1]}]}', '{"l":[{"id":1,"t":[2]}]}', '{"l":[{"id":1,"t":[1,2]}]}'),
        (INNER | {"paths": {"/l": BY_ID}}, '{"l":[{"id":1,"m":[{"id":1},{"id":2}]}]}',
         '{"l":[{"id":1,"m":[{"id":1,"$patch":"delete"}]}]}', '{"l":[{"id":1,"m":[{"id":2}]}]}'),
        (INNER | {"arrays": "index"}, '{"l":[{"m":[{"id":1}]}]}', '{"l":{"0":{"m":[{"id":2}]}}}',
         '{"l":[{"m":[{"id":1},{"id":2}]}]}'),
        ({"keyed": {"/*/0": "id"}}, '{"a":{"0":[{"id":1}]},"b":[1]}',
         '{"a":{"0":[{"id":2}]},"b":[2]}', '{"a":{"0":[{"id":1},{"id":2}]},"b":[2]}'),
        ({"keyed": {"/l": "n", "/*": "id"}}, '{"l":[{"n":1}]}', '{"l":[{"n":1,"id":1}]}',
         '{"l":[{"n":1,"id":1}]}'),
        ({}, "{}", '{"$patch":"delete"}', '{"$patch":"delete"}'),
        (ROOT_LIST, None, "[]", None),
        (ROOT_LIST, None, "null", "null"),
    ],
)  # fmt: skip
def test_patches(options, target, patch, expected):
    assert patched(options, target, patch) == expected


def test_a_cached_patch_is_not_changed_by_a_later_one():
    first, second = '{"l":[{"id":1,"a":{"b":1}}]}', '{"l":[{"id":1,"a":{"c":2}}]}'
    assert patched(KEYED, "{}", first, second) == '{"l":[{"id":1,"a":{"b":1,"c":2}}]}'
    assert patched(KEYED, "{}", first) == first


GOOD = '{"l":[{"id":1,"m":[{"a":1,"b":1}]}]}'
OTHER = '{"l":[{"id":1,"m":[{"a":1,"b":2}]}]}'


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ('{"l":[{"id":1},2]}', '"/l/1" is a number; make each element an object'),
        ('{"l":[null]}', '"/l/0" is null'),
        ('{"l":[{"ID":1}]}', '"/l/0" lacks the key "id"'),
        ('{"l":[{"id":null}]}', '"/l/0" has null for the key "id"'),
        ('{"l":[{"id":1},{"id":1.0}]}', '"/l/1" has the same "id" as element 0'),
        ('{"l":[{"id":1,"m":[{"a":1,"b":null}]}]}',
         '"/l/*/m/0" in the record {"id":1} has null for the key "b"'),
        ('{"l":{"1":null}}', 'an object at "/l", where the keyed pattern "/l" needs a list; write'),
        ('{"l":"[]"}', 'has a string at "/l"'),
    ],
)  # fmt: skip
def test_every_function_names_the_argument_and_the_place(bad, message):
    options = dumps(NESTED)
    calls = [
        ("json_merge_patch_with", options, bad, GOOD),
        ("json_merge_patch_with", options, GOOD, OTHER, bad),
    ]
    for name in "json_merge_patch_diff", "json_diff", "jsonb_changes":
        calls += [(name, bad, GOOD, options), (name, GOOD, bad, options)]
    for name in "json_merge3", "json_merge3_conflicts":
        calls += [(name, bad, GOOD, OTHER, options), (name, GOOD, bad, OTHER, options)]
        calls += [(name, GOOD, OTHER, bad, options)]
    for call in calls:
        with pytest.raises(mp.PatchFailed) as caught:
            sql(*call)
        assert caught.value.argument == call.index(bad)
        assert str(caught.value).startswith(f"{call[0]}: argument {call.index(bad)} has ")
        assert message in str(caught.value)
    with pytest.raises(mp.PatchFailed, match=r"^merge_patch: argument 1 "):
        mp.text.merge_patch(bad, GOOD, **NESTED)


@pytest.mark.parametrize("arrays", ["replace", "by_key"])
def test_a_pattern_for_the_records_in_place_of_their_list(arrays):
    options = {"keyed": {"/l/*": "id"}} | (BY_ID if arrays == "by_key" else {})
    base, ours, theirs = ({"l": records(ids)} for ids in ("a", "ab", "ca"))
    for function in mp.merge_patch, mp.merge_patch_diff, mp.diff, mp.changes, mp.merge3:
        with pytest.raises(mp.PatchFailed, match='name the list itself, as "/l" does'):
            given = {"keyed": options["keyed"]} if function is mp.merge_patch_diff else options
            function(base, ours, *[theirs] * (function is mp.merge3), **given)


@pytest.mark.parametrize(
    ("pattern", "cure"),
    [("/l/*/m", 'add "/l" to "keyed"'), ("/l/m", 'write "\\*"'), ("/l/0/m", 'write "\\*"')],
)
def test_a_pattern_that_runs_through_an_array_taken_as_one_value(pattern, cure):
    base, ours, theirs = ({"l": [{"m": records(ids)}]} for ids in ("a", "ab", "ac"))
    calls = [(mp.merge_patch, base, ours), (mp.merge_patch, {}, ours)]
    calls += [(mp.merge_patch, base, {"l": {"0": {}}}), (mp.merge_patch_diff, base, ours)]
    for function, *documents in [*calls, (mp.merge3, base, ours, theirs)]:
        with pytest.raises(mp.PatchFailed, match=f'at "/l" taken as one value.*; {cure}'):
            function(*documents, keyed={pattern: "id"})
    with pytest.raises(mp.PatchFailed, match=f"(taken as one value.*|can match nothing); {cure}"):
        mp.merge_patch(base, ours, keyed={pattern: "id"}, **BY_ID)


@pytest.mark.parametrize(
    ("more", "patch", "message"),
    [
        ({}, '{"l":[{"id":"1"}]}', 'type string in the record {"id":"1"}, but in the list at "/l"'),
        ({}, '{"l":[{"id":true,"$patch":"delete"}]}', 'every "id" is of type number'),
        ({}, '{"l":[{"id":1,"m":[{"a":1,"b":"1"}]}]}', 'every "b" is of type number'),
        ({}, '{"l":[{"id":1,"$patch":"replace"}]}', 'unknown value for "$patch" at "/l/*" in'),
        ({}, '{"l":[{"id":1,"$patch":null}]}', 'unknown value for "$patch"'),
        ({}, '{"l":[{"$patch":"replace"}]}', 'lacks the key "id"'),
        ({}, '{"$patch":null}', 'has "$patch" at ""'),
        ({}, '{"l":[{"id":1,"a":{"$patch":"delete"}}]}', 'has "$patch" at "/l/*/a" in'),
        ({}, '{"l":[{"id":1,"$patch":"delete","a":{"$patch":1}}]}', 'has "$patch" at "/l/*/a"'),
        ({}, r'{"x":[[{"id":1,"\u0024patch":"delete"}]]}', 'has "$patch" at "/x/0/0"'),
        *[
            (rule, '{"x":[{"id":%d,"$patch":"delete"}]}' % number, 'has "$patch" at "/x/')  # noqa: UP031
            for rule in ({"arrays": "append"}, {"arrays": "union"}, BY_ID, BY_ID | {"key": "no"})
            for number in (1, 2)
        ],
    ],
)  # fmt: skip
def test_bad_patches(more, patch, message):
    with pytest.raises(mp.PatchFailed, match="argument 3 ") as caught:
        patched(NESTED | more, GOOD[:-1] + ',"x":[{"id":1}]}', patch)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("abc", "cba", {}),
        ("abc", "dCb", {"l": [{"id": "a", "$patch": "delete"}, *records("Cd")]}),
        ("a", "", {"l": [{"id": "a", "$patch": "delete"}]}),
    ],
)
def test_a_merge_patch_diff_has_only_the_records_that_changed(old, new, expected):
    old, new = {"l": records(old)}, {"l": records(new)}
    assert mp.merge_patch_diff(old, new, **KEYED) == expected
    assert mp.merge_patch_diff(old["l"], new["l"], **ROOT_LIST) == expected.get("l", [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ({}, {"l": [{"id": 1}, {"id": 1}]}, 'the same "id"'),
        ({"l": []}, {"l": [{"id": 1, "$patch": "delete"}]}, r'has "\$patch"'),
        ({"l": [{"id": 1}]}, {"l": [{"id": 1, "$patch": "delete"}]}, r'has "\$patch"'),
        ({"l": [{"id": 1}]}, {"l": [{"id": "1"}]}, "type string"),
    ],
)
def test_a_merge_patch_diff_gives_no_patch_that_would_fail_or_mislead(old, new, message):
    with pytest.raises(mp.PatchFailed, match=f"argument 2 .*{message}"):
        mp.merge_patch_diff(old, new, **KEYED)


@pytest.mark.parametrize(
    ("base", "ours", "theirs", "expected"),
    [
        ("abc", "aBc", "xcab", "xcaB"),
        ("abc", "bca", "Bca", "Bca"),
        ("ab", "axb", "ayb", "axyb"),
        ("ab", "xab", "yab", "xyab"),
        ("abc", "abxc", "ac", "axc"),
        ("abc", "axbc", "bca", "bcax"),
        ("a", "as", "apsq", "apsq"),
        ("ab", "asb", "absq", "asqb"),
        ("abc", "ba", "cab", "ba"),
        ("", "ab", "ba", "ab"),
    ],
)
def test_the_order_of_a_merge(base, ours, theirs, expected):
    assert mp.merge3(*map(records, (base, ours, theirs)), **ROOT_LIST) == records(expected)


@pytest.mark.parametrize("base", [{}, {"l": None}])
def test_a_base_without_the_list_counts_as_empty(base):
    merged = mp.merge3(base, {"l": records("a")}, {"l": records("b")}, **KEYED)
    assert merged == {"l": records("ab")}


def test_two_orders_are_one_conflict_and_the_records_still_merge():
    sides = list(map(records, ("abc", "Bac", "aCbx")))
    keys = dict(zip(["base", "ours", "theirs"], map(records, ("abc", "bac", "acbx")), strict=True))
    conflict = {"path": "", "pattern": "", "keys": []} | keys
    assert mp.merge3_conflicts(*sides, **ROOT_LIST) == [conflict]
    assert mp.merge3(*sides, conflicts="ours", **ROOT_LIST) == records("BxaC")
    assert mp.merge3(*sides, resolve={"": "theirs"}, **ROOT_LIST) == records("aCBx")


def test_the_error_names_the_keys_and_holds_every_conflict():
    sides = [
        dumps({"l": [{"id": "é\x1b", "m": [{"a": 1, "b": 2, "n": n}]}], "n": n}) for n in "123"
    ]
    with pytest.raises(mp.MergeConflict) as caught:
        sql("json_merge3", *sides, dumps(NESTED))
    assert str(caught.value) == (
        'json_merge3: argument 3 conflicts with argument 2 at "/l/0/m/0/n" '
        r'in the record {"a":1,"b":2} of {"id":"é\u001b"} (2 conflicts in all)'
    )
    listed = json.loads(sql("json_merge3_conflicts", *sides, dumps(NESTED)))
    assert caught.value.conflicts == pickle.loads(pickle.dumps(caught.value)).conflicts == listed
    assert listed[1] == {"path": "/n", "base": "1", "ours": "2", "theirs": "3"}


ASCENDING = ["-1e99999999999999999999", "-10", "-9.5", "-0.001", "-0", "1e-400", "0.11", "0.2"]
ASCENDING += ["9", "10", "9007199254740992", "9007199254740993", "1E+400", "1e99999999999999999999"]


@pytest.mark.parametrize(
    "ascending", [ASCENDING, ['""', '"10"', '"9"', r'"\u0061"', '"b"', r'"\uffff"', '"😀"']]
)
def test_greatest(ascending):
    for at, larger in enumerate(ascending):
        for smaller in ascending[:at]:
            for sides in (smaller, larger), (larger, smaller):
                assert sql("json_merge3", "null", *sides, '{"resolve":{"":"greatest"}}') == larger


@pytest.mark.parametrize("theirs", [{"t": "3"}, {"t": None}, {"t": True}, {"t": [3]}, {}])
def test_greatest_leaves_any_other_pair_a_conflict(theirs):
    [conflict] = mp.merge3_conflicts({"t": 1}, {"t": 2}, theirs, resolve={"/t": "greatest"})
    assert conflict["path"] == "/t"


def test_resolve_settles_only_conflicts_and_the_longest_pattern_decides():
    base, ours = {"m": {"a": 0, "t": 0, "u": 9}, "x": 0}, {"m": {"a": 1, "t": 5, "u": 1}, "x": 1}
    theirs = {"m": {"a": 2, "t": 4, "u": 9}, "x": 2}
    resolve = {"/m": "theirs", "/*/t": "greatest", "/m/u": "greatest"}
    merged = mp.merge3(base, ours, theirs, resolve=resolve, conflicts="ours")
    assert merged == {"m": {"a": 2, "t": 5, "u": 1}, "x": 1}
    assert [x["path"] for x in mp.merge3_conflicts(base, ours, theirs, resolve=resolve)] == ["/x"]


def test_resolve_picks_the_stretches_of_a_sequence():
    sides = [1, 2, 3], [0, 1, 20, 3], [1, 21, 3]
    assert mp.merge3(*sides, arrays="sequence", resolve={"": "theirs"}) == [0, 1, 21, 3]


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (mp.merge_patch, {"keyed": ["/l"]}, 'an object of patterns and keys in "keyed"'),
        (mp.merge_patch, {"keyed": {"l": "id"}}, 'bad pattern "l" in "keyed"'),
        *[(mp.diff, {"keyed": {"/l": key}}, "a bad key") for key in ("", [], [1], None, BY_ID)],
        (mp.diff, {"keyed": {"/l/m": "id", "/l": "id"}}, '"/l/m" in "keyed", which can never'),
        (mp.diff, {"ignore": "/a"}, 'a list of patterns in "ignore"'),
        (mp.changes, {"ignore": ["$.a"]}, 'bad pattern "\\$.a" in "ignore"'),
        (mp.changes, {"arrays": "union"}, "choose from sequence, replace, set, by_key"),
        (mp.merge_patch_diff, {"ignore": []}, "choose from keyed$"),
        (mp.merge3, {"resolve": {"/a": "newest"}}, "choose from ours, theirs, greatest"),
        (mp.merge3, {"resolve": {"a": "ours"}}, 'bad pattern "a" in "resolve"'),
        (mp.merge3, {"resolve": "ours"}, 'in "resolve", but its type is string'),
    ],
)
def test_bad_options(function, options, message):
    with pytest.raises(mp.InvalidArgument, match=message):
        function(*[1] * (3 if function is mp.merge3 else 2), **options)


def test_256_levels():
    def deep(levels, leaf):
        return nested(levels, leaf, '[{"id":1,"a":', "}]")

    keyed = {"/*/a" * level: "id" for level in range(127)}
    base, ours, theirs, both = (deep(127, x) for x in ("{}", '{"x":1}', '{"y":1}', '{"x":1,"y":1}'))
    assert mp.text.merge3(base, ours, theirs, keyed=keyed) == both
    assert mp.text.merge_patch(ours, theirs, keyed=keyed) == both
    assert mp.text.merge_patch_diff(base, ours, keyed=keyed) == ours
    assert len(json.loads(mp.text.changes(base, ours, keyed=keyed))[0]["keys"]) == 127
    keyed["/*/a" * 127] = "id"
    for function in mp.text.merge_patch, mp.text.merge_patch_diff, mp.text.diff:
        with pytest.raises(mp.LimitExceeded):
            function(deep(128, "{}"), deep(128, '{"x":1}'), keyed=keyed)


def test_a_long_shuffled_list():
    base = [{"id": number} for number in range(20_000)]
    ours = random.Random(0).sample(base, len(base))
    assert mp.apply_patch(base, mp.diff(base, ours, **ROOT_LIST)) == ours
    assert mp.merge3(base, base[1:], ours, **ROOT_LIST) == [x for x in ours if x["id"]]


@dataclass
class Member:
    uid: UUID
    role: str = "user"
    since: datetime | None = None


@dataclass
class Team:
    crew: list[Member] = field(default_factory=list)


def test_records_as_dataclasses():
    paris = datetime(2030, 1, 2, tzinfo=ZoneInfo("Europe/Paris"))
    ada, lin, sam = (Member(UUID(int=number), since=paris) for number in range(3))
    old, new = Team([ada, lin]), Team([Member(lin.uid, "admin", paris), sam])
    keyed = {"/crew": "uid"}
    patch = [{"uid": ada.uid, "$patch": "delete"}, {"uid": lin.uid, "role": "admin"}, sam]
    result = mp.merge_patch(old, {"crew": patch}, keyed=keyed)
    assert result == new
    assert [member.since.tzinfo for member in result.crew] == [paris.tzinfo] * 2
    assert mp.merge_patch(old, mp.merge_patch_diff(old, new, keyed=keyed), keyed=keyed) == new
    assert mp.apply_patch(old, mp.diff(old, new, keyed=keyed)) == new
    assert mp.changes(old, new, keyed=keyed)[1]["keys"] == [{"uid": str(lin.uid)}]
    assert mp.merge3(old, Team([lin, ada]), new, keyed=keyed) == Team([new.crew[0], sam])


@pytest.mark.parametrize("options", [KEYED, BY_ID])
def test_a_named_tuple_in_a_record_is_not_dropped(options):
    point = namedtuple("Point", "x y")(1, 2)
    target = {"l": [{"id": 1, "at": {"x": 0}}, {"id": 2, "at": point}]}
    with pytest.raises(mp.TypeMismatch, match='the Point at "/l/1/at"'):
        mp.merge_patch(target, {"l": [{"id": 2, "at": {"x": 5}}]}, **options)
    assert mp.merge_patch(target, {"l": [{"id": 1, "at": {"x": 5}}]}, **options)["l"][0]["at"]["x"]


def test_a_conflict_of_order_says_so():
    with pytest.raises(mp.MergeConflict, match='over the order of the records at ""'):
        mp.merge3(*map(records, ["abcd", "bacd", "abdc"]), **ROOT_LIST)
    with pytest.raises(mp.MergeConflict, match='argument 2 at "/l"'):
        mp.merge3({"l": records("a")}, {"l": records("A")}, {}, **KEYED)


class Line(msgspec.Struct, rename="camel"):
    line_id: int
    parts: tuple[dict, ...] = ()


class Order(msgspec.Struct, rename="camel"):
    order_lines: list[Line] | None
    by_depot: dict[str, list[Line]] = {}
    extra: object = None


@pytest.mark.parametrize(
    "pattern", ["/order_lines", "/orderLine", "/byDepot", "/byDepot/*/*/lineId", "/byDepot/x/parts"]
)
def test_a_pattern_where_the_class_declares_no_list(pattern):
    order = Order([Line(1), Line(2)])
    with pytest.raises(mp.InvalidArgument, match="Order declares no list there"):
        mp.merge_patch(order, {"orderLines": [{"lineId": 1}]}, keyed={pattern: "lineId"})
    with pytest.raises(mp.InvalidArgument, match="Order declares no list there"):
        mp.merge3(order, order, order, keyed={pattern: "lineId"})
    for compare in mp.diff, mp.changes, mp.merge_patch_diff, partial(mp.merge3_conflicts, order):
        with pytest.raises(mp.InvalidArgument, match="Order declares no list there"):
            compare(order, order, keyed={pattern: "lineId"})


@pytest.mark.parametrize(
    "pattern", ["/orderLines/*/parts", "/byDepot/x", "/*/*/*/parts", "/extra/a"]
)
def test_a_pattern_where_the_class_allows_a_list(pattern):
    assert mp.merge_patch(Order(None), {}, keyed={pattern: "id"}) == Order(None)


@pytest.mark.parametrize("pattern", ["/order_lines", "/orderLines/*/line_id", "/*/*/line_id"])
def test_a_python_name_in_ignore_or_resolve(pattern):
    order = msgspec.defstruct("Order", [("order_lines", list[Line])], rename="camel")([])
    for compare in mp.diff, mp.changes:
        with pytest.raises(mp.InvalidArgument, match='in "ignore", but Order has another name'):
            compare(order, order, ignore=[pattern])
    for merge in mp.merge3, mp.merge3_conflicts:
        with pytest.raises(mp.InvalidArgument, match='in "resolve", but Order has another name'):
            merge(order, order, order, resolve={pattern: "ours"})


def test_ignore_may_name_what_a_class_lacks():
    old, new = Order([Line(1)]), Order([Line(2)])
    assert mp.diff(old, new, ignore=["/etag", "/extra/line_id", "/orderLines/*/lineId"]) == []


@pytest.mark.parametrize("pattern", ["/g/0/l", "/g/l"])
@pytest.mark.parametrize(
    ("rule", "edit"),
    [({"arrays": "index"}, '{"0":{"l":[{"id":1}]}}'), (BY_ID, '[{"id":7,"l":[{"id":1}]}]')],
)
def test_a_pattern_without_its_star_in_an_array_that_another_rule_enters(pattern, rule, edit):
    documents = '{"g":[{"id":7,"l":[{"id":1},{"id":2}]}]}', f'{{"g":{edit}}}'
    with pytest.raises(mp.PatchFailed, match=r'array at "/g", .* write "\*" for the index'):
        patched(rule | {"keyed": {pattern: "id"}}, *documents)
    assert patched(rule | {"keyed": {"/g/*/l": "id"}}, *documents) == documents[0]


def test_a_pattern_with_a_slash_at_its_end():
    with pytest.raises(mp.PatchFailed, match="take the slash off"):
        patched({"keyed": {"/l/": "id"}}, '{"l":[]}', '{"l":[{"id":1}]}')
