"""The three-way merge."""

import json

import pytest
from calling import sql
from hypothesis import given
from json_cases import SCALARS, generated, nested, texts
from json_models import dumps, exact

import sqlite_mergepatch as mp

SET, BY_KEY = '{"arrays":"set"}', '{"arrays":"by_key","key":"id"}'

# fmt: off
CLEAN = {
    "1 to true is an edit":
        ('{"a":1,"b":1}', '{"a":1,"b":2}', '{"a":true,"b":1}', "{}", '{"a":true,"b":2}'),
    "null is no deletion":
        ('{"a":1,"b":null}', '{"a":1}', '{"a":null,"b":null,"c":null}', "{}",
         '{"a":null,"c":null}'),
    "one side is only respelt":
        ('{"a":[1,2],"b":"é"}', r'{"b":"\u00e9","a":[1.0,2]}', '{"a":[3]}', "{}", '{"a":[3]}'),
    "both add an object under one key":
        ("{}", '{"a":{"x":1}}', '{"a":{"y":2}}', "{}", '{"a":{"x":1,"y":2}}'),
    "both make one edit, and our spelling stands":
        ("[1]", "[2.50]", "[2.5]", "{}", "[2.50]"),
    "our keys come first, and spellings stay":
        ('{"k":1.10,"d":0}', '{"o":1e2,"k":1.10}', r'{"t":"\/","d":0,"k":1.1}', "{}",
         r'{"o":1e2,"k":1.10,"t":"\/"}'),
    "a set tells 1 from true, and not from 1.0":
        ("[1,2]", "[2,1.0,3]", "[true,2]", SET, "[2,3,true]"),
    "both add a set":
        ("{}", '{"a":[1,2]}', '{"a":[3,2]}', SET, '{"a":[1,2,3]}'),
    "elements merge by key, in our order":
        ('[{"id":1},{"id":2},{"id":3}]', '[{"id":2,"o":1},{"id":1},{"id":3}]',
         '[{"id":4},{"id":1},{"id":2,"t":1}]', BY_KEY, '[{"id":2,"o":1,"t":1},{"id":1},{"id":4}]'),
}

# The sides, the options, the paths, and the results when we win and when they do.
CLASHING = {
    "an element deleted and edited":
        ('[{"id":0},{"id":1}]', '[{"id":0}]', '[{"id":1,"x":1}]', BY_KEY, ["/1"],
         "[]", '[{"id":1,"x":1}]'),
    "an element edited and deleted":
        ('[{"id":0},{"id":1}]', '[{"id":1,"x":1}]', '[{"id":0}]', BY_KEY, ["/0"],
         '[{"id":1,"x":1}]', "[]"),
    "an object made a number, and edited inside":
        ('{"a":{"x":1}}', '{"a":5}', '{"a":{"x":2},"b":1}', "{}", ["/a"],
         '{"a":5,"b":1}', '{"a":{"x":2},"b":1}'),
    "null against a deletion":
        ('{"a/~":1}', '{"a/~":null}', "{}", "{}", ["/a~1~0"], '{"a/~":null}', "{}"),
    "two objects in place of null":
        ("null", '{"a":1}', '{"b":1}', "{}", [""], '{"a":1}', '{"b":1}'),
    "an array is one value":
        ("[]", "[1]", "[2]", "{}", [""], "[1]", "[2]"),
    "an element twice":
        ("[1,1.0]", "[1]", "[2]", SET, [""], "[1]", "[2]"),
    "an element with no key":
        ("[]", '[{"id":1}]', "[2]", BY_KEY, [""], '[{"id":1}]', "[2]"),
    "several":
        ("{}", '{"b":1,"a":1}', '{"a":2,"b":2}', "{}", ["/b", "/a"],
         '{"b":1,"a":1}', '{"b":2,"a":2}'),
}
# fmt: on


@pytest.mark.parametrize("case", CLEAN)
def test_clean(connect, case):
    *arguments, expected = CLEAN[case]
    query = "SELECT json_merge3(?1, ?2, ?3, ?4), json_merge3_conflicts(?1, ?2, ?3, ?4)"
    assert connect().execute(query, arguments).fetchone() == (expected, "[]")
    *sides, options = arguments
    assert mp.text.merge3(*sides, **json.loads(options)) == expected
    assert mp.merge3(*map(json.loads, sides), **json.loads(options)) == json.loads(expected)


@pytest.mark.parametrize("case", CLASHING)
def test_clashing(case):
    *sides, options, paths, if_ours, if_theirs = CLASHING[case]
    with pytest.raises(mp.MergeConflict, match=rf'at "{paths[0]}" \({len(paths)} conflicts? in'):
        sql("json_merge3", *sides, options)
    listed = sql("json_merge3_conflicts", *sides, options)
    assert [conflict["path"] for conflict in json.loads(listed)] == paths
    for winner, expected in ("ours", if_ours), ("theirs", if_theirs):
        choices = json.loads(options) | {"conflicts": winner}
        assert sql("json_merge3", *sides, dumps(choices)) == expected
        assert mp.text.merge3_conflicts(*sides, **choices) == listed
        assert mp.merge3_conflicts(*map(json.loads, sides), **choices) == json.loads(listed)


def test_a_null_side_is_listed_and_an_absent_one_is_not():
    listed = sql("json_merge3_conflicts", '{"a":1}', '{"a":null}', "{}")
    assert listed == '[{"path":"/a","base":1,"ours":null}]'


@pytest.mark.parametrize("function", ["json_merge3", "jsonb_merge3_conflicts"])
def test_sql_null(function):
    for sides in (None, 1, 2), (1, None, 2), ("{", 2, None):
        assert sql(function, *sides) is sql(function, *sides, SET) is None


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((1, 1), mp.InvalidArgument, "takes 3 or 4 arguments, not 2"),
        ((1, 1, 1, "{}", 1), mp.InvalidArgument, "takes 3 or 4 arguments, not 5"),
        ((None, 1, 1, None), mp.InvalidArgument, "argument 4 must be an object of options"),
        ((1, 1, 1, '{"nulls":"keep"}'), mp.InvalidArgument, "choose from conflicts, arrays, key"),
        ((1, 1, 1, '{"arrays":"union"}'), mp.InvalidArgument, "choose from replace, set, by_key"),
        ((1, 1, 1, '{"arrays":"by_key"}'), mp.InvalidArgument, 'a string "key"'),
        (("{", 1, 1), mp.InvalidJSON, "argument 1 is not valid JSON"),
        ((1, 1, "{a:1}"), mp.InvalidJSON, "argument 3 .* JSON5"),
        ((1, 2, 3), mp.PatchFailed, "argument 3 conflicts"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=f"^json_merge3: .*{message}"):
        sql("json_merge3", *arguments)


def test_a_wrong_keyword():
    with pytest.raises(mp.InvalidArgument, match=r"^merge3: the call has the unknown option"):
        mp.merge3(1, 1, 1, array="set")


@pytest.mark.parametrize(
    ("levels", "opening", "closing"), [(255, '{"a":', "}"), (127, '[{"id":1,"a":', "}]")]
)
def test_256_levels(levels, opening, closing):
    def merge(levels, *leaves):
        sides = [nested(levels, leaf, opening, closing) for leaf in leaves]
        return sql("json_merge3", *sides, BY_KEY)

    leaves = "{}", '{"x":1}', '{"y":1}'
    assert merge(levels, *leaves) == nested(levels, '{"x":1,"y":1}', opening, closing)
    with pytest.raises(mp.LimitExceeded):
        merge(levels + 1, *leaves)


def test_long_arrays():
    items = [{"id": index} for index in range(100_000)]
    sides = items, items[1:], [*items[::-1], {"id": -1}]
    for options in SET, BY_KEY:
        assert sql("json_merge3", *map(dumps, sides), options) == dumps([*items[1:], {"id": -1}])


def document(chance, depth):
    """An object, an array of records with ids, or an array of scalars."""

    def members():
        keys = chance.sample("abc", chance.randint(0, 3))
        return {key: value(chance, depth - 1) for key in keys}

    shape, size = chance.randrange(3), chance.randint(0, 3)
    if shape == 0:
        return members()
    if shape == 1:
        return [{"id": key, **members()} for key in chance.sample(range(4), size)]
    return chance.choices(SCALARS, k=size)


def value(chance, depth):
    return document(chance, depth) if depth and chance.randrange(2) else chance.choice(SCALARS)


def edit(chance, old):
    choice = chance.randint(0, 7)
    if choice == 0 or not isinstance(old, dict | list):
        return old if choice > 2 else value(chance, 2)
    if isinstance(old, list):
        kept = [edit(chance, item) for item in old if chance.randint(0, 4)]
        kept += [{"id": chance.randint(0, 9)}] * (choice > 5)
        return chance.sample(kept, len(kept))
    kept = {key: edit(chance, item) for key, item in old.items() if chance.randint(0, 4)}
    added = {chance.choice("abd"): chance.choice(SCALARS)} if choice > 5 else {}
    return kept | added | {key: old[key] for key in old if key == "id"}


@generated
def edited(chance, depth):
    base = document(chance, depth)
    return dumps(base), dumps(edit(chance, base)), dumps(edit(chance, base))


every_arrays = pytest.mark.parametrize("options", ["{}", SET, BY_KEY])


@every_arrays
@given(texts, texts)
def test_a_side_that_changed_nothing_yields_the_other(options, base, other):
    assert sql("json_merge3", base, other, base, options) == sql("json", other)
    assert exact(sql("json_merge3", base, base, other, options)) == exact(other)


@every_arrays
@given(edited)
def test_it_raises_exactly_when_the_list_is_not_empty(options, sides):
    try:
        raised = not sql("json_merge3", *sides, options)
    except mp.MergeConflict:
        raised = True
    assert raised == (sql("json_merge3_conflicts", *sides, options) != "[]")


def name(value):
    """Equal for equal values, and hashable."""
    if isinstance(value, dict):
        return frozenset((key, name(item)) for key, item in value.items())
    return ("array", *map(name, value)) if isinstance(value, list) else value


def children(value, options):
    """By key or identity. None for a value that has no parts under these options."""
    if isinstance(value, dict):
        return value
    if not isinstance(value, list) or options == "{}":
        return None
    if options == BY_KEY and not all(isinstance(item, dict) and "id" in item for item in value):
        return None
    found = {(name(item if options == SET else item["id"]),): item for item in value}
    return found if len(found) == len(value) else None


def facts(value, options, place=()):
    """What stands at each place, the order of identified elements aside."""
    if (parts := children(value, options)) is None:
        return {place: name(value)}
    found = {place: type(value)}
    for step, part in parts.items():
        found |= facts(part, options, (*place, step))
    return found


def conflicts_by_place(base, ours, theirs, options):
    """Indexes differ from side to side, so turn each into its element's identity."""
    found = {}
    for conflict in exact(sql("json_merge3_conflicts", base, ours, theirs, options)):
        place, old, new = (), exact(base), exact(ours)
        tokens = conflict.pop("path").split("/")[1:]
        for depth, step in enumerate(tokens, 1):
            is_array = isinstance(new, list)
            old, new = children(old, options) or {}, children(new, options)
            if is_array:
                is_deleted = depth == len(tokens) and "ours" not in conflict
                step = list(old if is_deleted else new)[int(step)]
            place, old, new = (*place, step), old.get(step), new.get(step)
        found[place] = conflict
    return found


@every_arrays
@given(edited)
def test_swapping_the_sides_gives_the_same_conflicts(options, sides):
    base, ours, theirs = sides
    other = {"base": "base", "ours": "theirs", "theirs": "ours"}
    swapped = {
        place: {other[side]: value for side, value in conflict.items()}
        for place, conflict in conflicts_by_place(base, theirs, ours, options).items()
    }
    assert swapped == conflicts_by_place(base, ours, theirs, options)


@every_arrays
@pytest.mark.parametrize("winner", ["ours", "theirs"])
@given(edited)
def test_no_edit_is_lost_without_being_listed(options, winner, sides):
    merged = sql("json_merge3", *sides, dumps(json.loads(options) | {"conflicts": winner}))
    base, ours, theirs, result = (facts(exact(text), options) for text in (*sides, merged))
    listed, absent = conflicts_by_place(*sides, options), object()
    for place in base | ours | theirs | result:
        was, *now, outcome = (side.get(place, absent) for side in (base, ours, theirs, result))
        if any(place[:depth] in listed for depth in range(len(place) + 1)):
            assert outcome == now[winner == "theirs"]
        else:
            assert {outcome} == ({*now} - {was} or {was})
