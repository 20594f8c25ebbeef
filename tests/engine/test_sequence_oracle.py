"""`sequence` against a merge that is told which record is which.

Each version of an array is generated as a dict from a record's identity to the record. The merge
under test gets only the records, and must either agree with the plain merge or report a conflict.
"""

import random
from collections import Counter

import pytest
from json_cases import seeds

import sqlite_mergepatch as mp

# The members of a record, in order. The one in capitals holds its identity, and no edit changes it.
SHAPES = {
    "an id first": ["ID", "qty", "done"],
    "a name first": ["NAME", "qty", "done"],
    "sorted keys": ["done", "ITEM", "qty"],
    "a type first": ["type", "TEXT", "qty", "done"],
    "a name that others share": ["name", "PHONE", "done"],
    "a list inside": ["type", "TEXT", "tags"],
    "an id last": ["name", "qty", "ID"],
    "a null id": ["id", "TEXT", "done"],
    "rows": ["qty", "ITEM", "done"],
}
CHOICES = {"qty": [1, 1, 2, 3], "done": [False, False, True], "type": ["task", "task", "note"]}
CHOICES |= {"id": [None], "name": ["Ada"], "note": ["x", "y"], "tags": [["x"], ["y"], ["x", "y"]]}
CONFLICT = object()


def new_record(chance, shape, identity):
    return {
        key.lower(): identity if key.isupper() else chance.choice(CHOICES[key])
        for key in SHAPES[shape]
    }


def new_value(chance, record, key, side):
    """We add tags at the front and they at the back, so the plain merge can combine the two."""
    if key == "tags":
        return [side, *record[key]] if side == "ours" else [*record[key], side]
    return chance.choice(CHOICES[key])


def edited(chance, shape, base, side):
    """Edit, insert, delete, move and replace a few records."""
    items = list(base.items())
    editable = [key for key in SHAPES[shape] if key.islower()] + ["note"] * (shape != "rows")
    for number in range(chance.randint(1, 3)):
        action = chance.choice(["edit", "edit", "insert", "delete", "move", "replace", "both"])
        action = action if items else "insert"
        at = chance.randrange(len(items) + (action == "insert"))
        if action in ("edit", "both"):
            keys = chance.sample(editable, chance.choice([1, 1, 2]))
            identity, record = items[at]
            items[at] = (
                identity,
                record | {key: new_value(chance, record, key, side) for key in keys},
            )
        if action in ("delete", "replace"):
            del items[at]
        if action in ("insert", "replace"):
            identity = f"{side} {number}"
            items.insert(at, (identity, new_record(chance, shape, identity)))
        if action in ("move", "both"):
            moved = items.pop(at)
            items.insert(chance.randint(0, len(items)), moved)
    return dict(items)


def plain_merge(base, ours, theirs):
    """None is an absent value."""
    if theirs in (base, ours):
        return ours
    if ours == base:
        return theirs
    if isinstance(base, list):
        return ours + theirs[len(base) :]
    if not all(isinstance(version, dict) for version in (base, ours, theirs)):
        return CONFLICT
    merged = {k: plain_merge(base.get(k), ours.get(k), theirs.get(k)) for k in ours | theirs}
    if CONFLICT in merged.values():
        return CONFLICT
    return {key: value for key, value in merged.items() if value is not None}


def run(shape, versions, winner):
    """The merge under test, as pairs of an identity and a record. None stands for a conflict."""
    keys = [key.lower() for key in SHAPES[shape]]
    [identity] = [key.lower() for key in SHAPES[shape] if key.isupper()]
    arrays = [list(version.values()) for version in versions]
    if shape == "rows":
        arrays = [[list(record.values()) for record in array] for array in arrays]
    try:
        merged = mp.merge3(*arrays, arrays="sequence", conflicts=winner)
    except mp.MergeConflict:
        return None
    if shape == "rows":
        merged = [dict(zip(keys, row, strict=True)) for row in merged]
    return [(record[identity], record) for record in merged]


def facts(record):
    """Each member as a pair, except that a list gives a pair for each of its elements."""
    lists = {key: value if isinstance(value, list) else [value] for key, value in record.items()}
    return {(key, value) for key in lists for value in lists[key]}


def faults(shape, seed):
    """The promises that one generated merge breaks, and whether it was clean."""
    chance = random.Random(f"{shape} {seed}")
    fewest = 2 if shape == "a name that others share" else 1
    names = [f"base {number}" for number in range(chance.randint(fewest, 6))]
    base = {name: new_record(chance, shape, name) for name in names}
    versions = base, edited(chance, shape, base, "ours"), edited(chance, shape, base, "theirs")
    _, ours, theirs = versions
    found = []
    clean = run(shape, versions, "error")
    if clean is not None and (
        dict(clean) != plain_merge(*versions) or len(dict(clean)) < len(clean)
    ):
        found.append("a clean merge is wrong")
    if (clean is None) != (run(shape, (base, theirs, ours), "error") is None):
        found.append("the order of the sides decides whether there is a conflict")
    for name, winner, loser in ("ours", ours, theirs), ("theirs", theirs, ours):
        pairs = run(shape, versions, name)
        merged = dict(pairs)
        if clean not in (None, pairs):
            found.append("a winner changes a clean merge")
        if len(merged) < len(pairs):
            found.append("a record is doubled")
        if any(key not in merged for key in winner if key in loser or key not in base):
            found.append("a record is lost")
        if any(key in merged for key in base if key not in winner):
            found.append("a record that the winner deleted is back")
        for key, record in pairs:
            if facts(record).difference(*(facts(version.get(key, {})) for version in versions)):
                found.append("an edit landed on another record")
        for key in base.keys() & winner.keys():
            if facts(winner[key]) - facts(base[key]) - facts(merged.get(key, {})):
                found.append("an edit of the winner is lost")
    return found, clean is not None, versions


@pytest.mark.parametrize("shape", SHAPES)
def test_records(shape):
    clean = Counter()
    for seed in seeds(75):
        found, is_clean, versions = faults(shape, seed)
        assert not found, versions
        clean[is_clean] += 1
    assert clean[True] > clean.total() / 5  # A merge that always conflicts would have no fault.


@pytest.mark.parametrize("key", ["id", "name"])
def test_a_record_that_both_sides_add_is_not_doubled(key):
    def version(names, side):
        return [{key: name, "by": side * (name == "new")} for name in names]

    for seed in seeds(50):
        chance = random.Random(seed)
        base = [f"base {number}" for number in range(chance.randint(1, 5))]
        ours, theirs = list(base), list(base)
        for names in ours, theirs:
            names.insert(chance.randint(0, len(names)), "new")
        versions = version(base, ""), version(ours, "ours"), version(theirs, "theirs")
        for winner in "ours", "theirs":
            merged = mp.merge3(*versions, arrays="sequence", conflicts=winner)
            assert len(merged) == len(ours), versions


def clean_merge(*versions):
    is_clean = not mp.merge3_conflicts(*versions, arrays="sequence")
    return mp.merge3(*versions, arrays="sequence") if is_clean else None


def test_an_edit_follows_its_option_when_the_options_move():
    """The array is a flat list of options, each with its value after it, as on a command line."""
    for seed in seeds(150):
        chance = random.Random(seed)
        base = {f"-{letter}": chance.choice("112") for letter in "abcd"[: chance.randint(2, 4)]}
        order, edit = chance.sample(list(base), len(base)), {chance.choice(list(base)): "new"}
        versions = (base, base), (order, base), (base, base | edit), (order, base | edit)
        *arrays, right = ([x for o in options for x in (o, of[o])] for options, of in versions)
        assert clean_merge(*arrays) in (None, right), arrays


def test_edits_of_different_slots_stay_in_their_slots():
    for seed in seeds(250):
        chance = random.Random(seed)
        base = chance.choices([0, 8, 8], k=chance.randint(3, 7))
        ours, theirs, right = list(base), list(base), list(base)
        for slot in chance.sample(range(len(base)), 3):
            chance.choice([ours, theirs])[slot] = right[slot] = chance.choice([0, 4, 8])
        assert clean_merge(base, ours, theirs) in (None, right), (base, ours, theirs)
        for winner in "ours", "theirs":
            merged = mp.merge3(base, ours, theirs, arrays="sequence", conflicts=winner)
            assert merged in (right, ours, theirs), (base, ours, theirs)


def shuffled(chance, base):
    items = list(base)
    for _ in range(chance.randint(1, 3)):
        taken = items.pop(chance.randrange(len(items))) if items and chance.random() < 0.7 else "c"
        if chance.random() < 0.7:
            items.insert(chance.randint(0, len(items)), chance.choice([taken, taken, "a", "d"]))
    return items


def test_values_that_repeat():
    for seed in seeds(250):
        chance = random.Random(seed)
        base = chance.choices("aaabc", k=chance.randint(2, 6))
        versions = base, shuffled(chance, base), shuffled(chance, base)
        is_clean = not mp.merge3_conflicts(*versions, arrays="sequence")
        for winner in "ours", "theirs":
            merged = mp.merge3(*versions, arrays="sequence", conflicts=winner)
            for value in "abcd":
                was, ours, theirs = (version.count(value) for version in versions)
                if was == ours == theirs or (is_clean and was in (ours, theirs)):
                    assert merged.count(value) == ours + theirs - was, (versions, winner)


@pytest.mark.parametrize("alphabet", ["ab", "abc"])
def test_an_edit_that_both_sides_make_counts_once(alphabet):
    """Ours is theirs with a new value at one end, so ours is the only right result."""
    clean = Counter()
    for seed in seeds(150):
        chance = random.Random(seed)
        base = chance.choices(alphabet, k=chance.randint(2, 12))
        theirs, at, length = list(base), chance.randrange(len(base)), chance.randint(1, 3)
        if chance.random() < 0.5:
            theirs[at:at] = chance.choices(alphabet, k=length)
        else:
            del theirs[at : at + length]
        ours = chance.choice([["x", *theirs], [*theirs, "x"], ["x", *theirs, "y"]])
        for sides in (ours, theirs), (theirs, ours):
            merged = clean_merge(base, *sides)
            assert merged in (None, ours), (base, ours, theirs)
            clean[merged is not None] += 1
    assert clean[True] > clean.total() / 5


@pytest.mark.parametrize(("base", "theirs"), [("aababa", "aaba"), ("aababac", "aabac")])
def test_a_shared_edit_that_one_side_aligns_in_two_pieces_counts_once(base, theirs):
    ours = ["x", *theirs]
    assert clean_merge(list(base), ours, list(theirs)) in (None, ours)


MIXED = [1, 2, 1, [1], {"id": 9}, {"id": None}, {"name": "n"}, {"name": "m", "by": "a", "n": 1}]
MIXED += [{"name": "n", "by": by} for by in "ab"] + [{"id": id, "name": "n"} for id in (7, 8)]


def mixed_edit(chance, base):
    items = list(base)
    for _ in range(chance.randint(1, 3)):
        taken = items.pop(at := chance.randrange(len(items))) if items else (at := 0)
        action = chance.choice(["insert", "insert", "delete", "move", "edit", "edit"])
        if action == "edit" and isinstance(taken, dict):
            taken = taken | {chance.choice(["by", "n"]): chance.choice("ab")}
        if action != "delete":
            items.insert(chance.randint(0, len(items)) if action == "move" else at, taken)
        if action == "insert":
            items.insert(chance.randint(0, len(items)), chance.choice(MIXED))
    return items


def check_symmetry(base, one, other):
    assert clean_merge(base, one, other) == clean_merge(base, other, one), (base, one, other)
    first = mp.merge3(base, one, other, arrays="sequence", conflicts="ours")
    second = mp.merge3(base, other, one, arrays="sequence", conflicts="theirs")
    assert first == second, (base, one, other)


def test_it_does_not_matter_which_side_is_ours():
    """The elements are plain values, and records with an id, a name, both or neither."""
    for seed in seeds(500):
        chance = random.Random(seed)
        base = chance.choices(MIXED[: chance.choice([3, None])], k=chance.randint(1, 5))
        check_symmetry(base, mixed_edit(chance, base), mixed_edit(chance, base))


def test_nor_does_it_when_both_sides_edit_a_record_among_values_that_shift():
    for seed in seeds(250):
        chance = random.Random(seed)
        values = [{"id": 2}, *chance.choices([0, 1], k=3)]
        base, one, other = ([*values, {"id": 1, "n": n}] for n in range(3))
        for side in one, other:
            side[chance.randint(1, 3)] = chance.choice([0, 1])
        other.insert(chance.randrange(4), other.pop(0))
        check_symmetry(base, one, other)


def test_a_name_that_both_sides_add_is_a_conflict_beside_records_with_an_id():
    one, other = [{"name": "n", "by": "a"}, 1, {"id": 9}, 2], [1, 2, {"name": "n", "by": "b"}]
    assert clean_merge([1, 2], one, other) is clean_merge([1, 2], other, one) is None


def test_an_edit_outside_a_moved_block_merges_however_long_the_block():
    for seed in seeds(5):
        chance = random.Random(seed)
        base = [{"id": number} for number in range(1_000)]
        length, middle = chance.randint(30, 200), chance.randint(500, 1_000)
        edit = chance.randrange(length + 1, middle - 1)
        theirs = [record | {"done": True} if record["id"] == edit else record for record in base]
        ours, right = (x[length:middle] + x[:length] + x[middle:] for x in (base, theirs))
        assert clean_merge(base, ours, theirs) == clean_merge(base, theirs, ours) == right
