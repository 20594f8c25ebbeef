"""The three-way merge with "arrays":"sequence"."""

import json
import random
from collections import Counter

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import nested, texts
from json_models import dumps, exact

import sqlite_mergepatch as mp

SEQUENCE = '{"arrays":"sequence"}'


def merge(*sides, winner="error"):
    return mp.merge3(*sides, arrays="sequence", conflicts=winner)


def conflict_paths(*sides):
    return [conflict["path"] for conflict in mp.merge3_conflicts(*sides, arrays="sequence")]


# Each letter is an element.
@pytest.mark.parametrize(
    ("base", "ours", "theirs", "expected"),
    [
        ("abc", "xabc", "abyc", "xabyc"),
        ("abc", "bc", "ab", "b"),
        ("abc", "axc", "axcy", "axcy"),
        ("ab", "xb", "ay", "xy"),
        ("abc", "xyc", "ayz", "xyz"),
        ("abcd", "bcda", "abxcd", "bxcda"),
        ("abcd", "bcda", "bxcda", "bxcda"),
        ("ab", "xab", "abx", "xabx"),
        ("aaaa", "xaaa", "aaay", "xaay"),
        ("aa", "xa", "ay", "xy"),
    ],
)
def test_clean(base, ours, theirs, expected):
    assert merge(list(base), list(ours), list(theirs)) == list(expected)


# fmt: off
CLASHES = {
    "two insertions at one place":        ("ab", "axb", "ayb", "axb", "ayb"),
    "two edits of one element":           ("abc", "axc", "ayc", "axc", "ayc"),
    "an edit and a deletion":             ("abc", "axc", "ac", "axc", "ac"),
    "the winner takes only the clash":    ("abcde", "pabxde", "abydeq", "pabxdeq", "pabydeq"),
    "two clashes are one conflict":       ("abc", "wbx", "ybz", "wbx", "ybz"),
    "a move and a deletion":              ("abcd", "bcda", "bcd", "bcda", "bcd"),
    "two moves of one element":           ("abcde", "bcdea", "bcdae", "bcdea", "bcdae"),
    "a shift that hides their deletion":  ("ab", "bx", "ax", "bx", "ax"),
    "a move into a clash":                ("abc", "bc", "cab", "bc", "cab"),
    "a move out of a clash":              ("abc", "ac", "bca", "ac", "bca"),
    "one of four equal values is lost":   ("abaaa", "aaaac", "caaaa", "aaaac", "caaaa"),
}
# fmt: on


@pytest.mark.parametrize("case", CLASHES)
def test_clashing(case):
    base, ours, theirs, if_ours, if_theirs = map(list, CLASHES[case])
    with pytest.raises(mp.MergeConflict, match=r'at "" \(1 conflict in all'):
        merge(base, ours, theirs)
    assert mp.merge3_conflicts(base, ours, theirs, arrays="sequence") == [
        {"path": "", "base": base, "ours": ours, "theirs": theirs}
    ]
    assert merge(base, ours, theirs, winner="ours") == if_ours
    assert merge(base, ours, theirs, winner="theirs") == if_theirs


def test_elements_are_aligned_by_value_and_keep_their_spelling():
    sides = (
        '[1,{"a":1,"b":"é"},3]',
        r'[0.50,1.0,{"b":"\u00e9","a":1},3e0]',
        '[1,{"a":1,"b":"é"},1e1]',
    )
    assert sql("json_merge3", *sides, SEQUENCE) == r'[0.50,1.0,{"b":"\u00e9","a":1},1e1]'
    assert sql("json_merge3", "[1,2]", "[true,2]", "[1,2,3]", SEQUENCE) == "[true,2,3]"


def test_an_array_that_base_lacks_is_a_conflict():
    assert conflict_paths({}, {"a": [1]}, {"a": [2]}) == ["/a"]


A = {"id": "a", "kind": "task", "owner": "ada", "done": False}
B, C, D = (A | {"id": name} for name in "bcd")


def test_two_edits_of_one_object_merge():
    merged = merge([A, B], [0, A, B | {"done": True}], [A, B | {"owner": "lin"}])
    assert merged == [0, A, B | {"done": True, "owner": "lin"}]


@pytest.mark.parametrize(
    "two_changes",
    [
        pytest.param(A | {"kind": "bug", "owner": "lin"}, id="two are edited"),
        pytest.param(A | {"x": 1, "y": 1}, id="two are added"),
        pytest.param({"id": "a", "done": False}, id="two are removed"),
        pytest.param(A | {"done": True, "owner": "lin"}, id="one is the other side's too"),
    ],
)
def test_an_edit_of_two_members_clashes_with_another_edit(two_changes):
    for other in A | {"done": True}, A | {"done": True, "n": 1}:
        assert conflict_paths([A], [two_changes], [other]) == [""]
        assert conflict_paths([A], [other], [two_changes]) == [""]


def test_a_conflict_inside_an_object_has_our_index():
    assert conflict_paths([A, B], [0, A, B | {"done": 1}], [A, B | {"done": 2}]) == ["/2/done"]


def test_a_clash_covers_the_conflicts_inside_its_array_and_no_others():
    base, ours, theirs = ({"n": n, "list": [A | {"done": n}, B, n]} for n in (1, 2, 3))
    assert conflict_paths(base, ours, theirs) == ["/n", "/list"]


@pytest.mark.parametrize(
    ("base", "ours", "theirs"),
    [
        pytest.param([A], [{"id": "z", "kind": "task"}], [A | {"n": 1}], id="less than half kept"),
        pytest.param([[1, 2]], [[1, 2, 3]], [[0, 1, 2]], id="not objects"),
        pytest.param([A, B], [B, C], [A | {"n": 1}, B], id="another took its place"),
        pytest.param([A, B], [B, C], [A, B | {"n": 1}], id="it moved"),
        pytest.param([A, B], [B | {"m": 1}, C], [A | {"n": 1}, B], id="an edited one moved in"),
        pytest.param(
            [A, 0, B], [B | {"m": 1}, 0, D], [A | {"n": 1}, 0, B], id="it came from far away"
        ),
    ],
)
def test_an_edit_never_lands_on_another_element(base, ours, theirs):
    assert conflict_paths(base, ours, theirs) == conflict_paths(base, theirs, ours) == [""]


@pytest.mark.parametrize("keys", [["name", "qty", "done"], ["done", "name", "qty"]])
@pytest.mark.parametrize("label", ["name", "item"])
def test_a_replacement_is_not_an_edit(keys, label):
    def shopping(**changes):
        values = {"name": "milk", "qty": 1, "done": False} | changes
        return [{key.replace("name", label): values[key] for key in keys}]

    assert conflict_paths(shopping(), shopping(name="eggs"), shopping(done=True)) == [""]
    sides = shopping(), shopping(qty=2), shopping(done=True)
    if label == "name":
        assert merge(*sides) == shopping(qty=2, done=True)
    else:
        assert conflict_paths(*sides) == [""]


def test_two_edits_of_one_array_inside_a_record_merge():
    base, ours, theirs, merged = (
        [{"title": "x", "steps": list(steps)}] for steps in ("b", "ab", "bc", "abc")
    )
    assert merge(base, ours, theirs) == merged


def test_a_record_that_was_moved_and_edited_does_not_outlive_their_deletion():
    assert conflict_paths([A, B, C], [B, C, A | {"done": True}], [B, C]) == [""]
    assert merge([A, B, C], [B, C, D], [B, C]) == [B, C, D]


def test_256_levels():
    def deep(levels, *leaves):
        sides = [nested(levels, leaf, '[{"id":1,"a":', "}]") for leaf in leaves]
        return sql("json_merge3", *sides, SEQUENCE)

    leaves = "{}", '{"x":1}', '{"y":1}'
    assert deep(127, *leaves) == nested(127, '{"x":1,"y":1}', '[{"id":1,"a":', "}]")
    with pytest.raises(mp.LimitExceeded):
        deep(128, *leaves)


def test_100_000_elements_with_scattered_edits():
    def edited(*sides):
        edits = {(0, "ours"): [], (10, "ours"): [10, "new"], (20, "theirs"): ["edited"]}
        for number in range(100_000):
            found = [edits[number % 50, side] for side in sides if (number % 50, side) in edits]
            yield from [f"{part} {number}" for part in found[0]] if found else [number]

    sides = [dumps(list(edited(*sides))) for sides in ([], ["ours"], ["theirs"])]
    assert sql("json_merge3", *sides, SEQUENCE) == dumps(list(edited("ours", "theirs")))


def test_an_alignment_that_gives_up_is_a_conflict():
    """The arrays have one length, and a merge by position would put their edit on another bit."""
    bits = random.Random(0)
    base, ours = bits.choices([0, 1], k=5_000), bits.choices([0, 1], k=5_000)
    at = next(at for at in range(2_500, 5_000) if base[at] == ours[at])
    assert conflict_paths(base, ours, [*base[:at], "edit", *base[at + 1 :]]) == [""]


@given(texts, texts)
def test_a_side_equal_to_base_yields_the_other(base, other):
    assert sql("json_merge3", base, other, base, SEQUENCE) == sql("json", other)
    assert exact(sql("json_merge3", base, base, other, SEQUENCE)) == exact(other)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.booleans()), max_size=8))
def test_edits_in_separate_stretches_always_merge(stretches):
    base, ours, theirs, expected = [], [], [], []
    for anchor, (removed, added, is_ours) in enumerate(stretches):
        old = [f"old {anchor} {number}" for number in range(removed)] + [anchor]
        new = [f"new {anchor} {number}" for number in range(added)] + [anchor]
        base += old
        ours += new if is_ours else old
        theirs += old if is_ours else new
        expected += new
    assert merge(base, ours, theirs) == expected


def edit_records(chance, base, side):
    """Delete, insert, move and edit records that differ only in their ids."""
    records = list(base)
    for number in range(chance.randint(1, 3)):
        action, at = chance.choice("dime"), chance.randrange(len(records))
        if action == "i":
            records.insert(at, A | {"id": f"{side} {number}", "kind": side, "owner": side})
        elif action == "e":
            records[at] = records[at] | {side: True}
        else:
            record = records.pop(at)
            if action == "m":
                records.insert(chance.randint(0, len(records)), record)
    return records


def test_no_edit_is_lost_doubled_or_moved_without_a_conflict():
    chance, clean = random.Random(0), 0
    for _ in range(2_000):
        base = [A | {"id": number} for number in range(chance.randint(4, 7))]
        ours, theirs = edit_records(chance, base, "ours"), edit_records(chance, base, "theirs")
        has_conflict = bool(conflict_paths(base, ours, theirs))
        assert has_conflict == bool(conflict_paths(base, theirs, ours))
        if has_conflict:
            continue
        clean += 1
        # With ids to go by, by_key knows where each edit belongs, though not the order.
        expected = mp.merge3(base, ours, theirs, arrays="by_key", key="id")
        counts = [
            Counter(json.dumps(record, sort_keys=True) for record in records)
            for records in (merge(base, ours, theirs), expected)
        ]
        assert counts[0] == counts[1], (base, ours, theirs)
    assert clean > 400
