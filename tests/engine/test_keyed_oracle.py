"""Keyed lists against the scripts that made the documents."""

import copy
import json
import random
from collections import Counter
from itertools import pairwise

import jsonpatch
import pytest
from calling import sql
from json_cases import seeds
from json_models import dumps, exact
from keyed_cases import (
    ABSENT,
    KEYS,
    PATTERNS,
    Edit,
    apply,
    children,
    described,
    edited,
    find,
    is_inside,
    lists,
    new_document,
    pointer,
    spelled,
)

import sqlite_mergepatch as mp

TIMES = ["/updated_at", "/crew/*/updated_at", "/*/*/*/*/updated_at"]


def cases(count, sides):
    for seed in seeds(count):
        print(f"seed {seed}")
        chance = random.Random(seed)
        base = new_document(chance)
        yield chance, base, *(edited(chance, base) for _ in range(sides))


def call(chance, name, *documents, **options):
    """Call a function in one of the ways that there are."""
    way = chance.choice(["json", "jsonb", "text", "values"])
    if way == "values":
        return getattr(mp, name)(*documents, **options)
    texts = [spelled(chance, document) for document in documents]
    if way == "text":
        return json.loads(getattr(mp.text, name)(*texts, **options))
    if name == "merge_patch":
        return json.loads(sql("json", sql(f"{way}_merge_patch_with", dumps(options), *texts)))
    return json.loads(sql("json", sql(f"{way}_{name}", *texts, dumps(options))))


def comparable(value):
    """A text that equal JSON values share."""
    return json.dumps(json.loads(dumps(value), parse_int=float), sort_keys=True)


def bag(values):
    return Counter(map(comparable, values))


def without_order(value, address=()):
    if inside := children(value, address):
        return {step: without_order(child, (*address, step)) for step, child in inside.items()}
    return comparable(value)


def among(keys, *others):
    return [key for key in keys if all(key in other for other in others)]


def present(**sides):
    return {name: value for name, value in sides.items() if value is not ABSENT}


def as_change(edit, old, new):
    op = "add" if edit.old is ABSENT else "remove" if edit.new is ABSENT else "replace"
    path = pointer(old if op == "remove" else new, edit.address)
    return {"op": op, "path": path, **described(edit.address)} | present(old=edit.old, new=edit.new)


def fewest_moves(before, after):
    ranks = [before.index(key) for key in after if key in before]
    longest = []
    for at, rank in enumerate(ranks):
        longest.append(1 + max([longest[i] for i in range(at) if ranks[i] < rank], default=0))
    return len(ranks) - max(longest, default=0)


def check_moves(moves, old, new):
    """They are the fewest, they tell the right places, and the other records keep their order."""
    old_lists, new_lists, expected = lists(old), lists(new), []
    for address in old_lists.keys() & new_lists.keys():
        before, after = old_lists[address], new_lists[address]
        possible = {
            key: {"op": "move", "path": pointer(new, (*address, key))}
            | {"from": pointer(old, (*address, key)), **described((*address, key))}
            for key in among(after, before)
        }
        stayed = [key for key, move in possible.items() if move not in moves]
        assert stayed == among(before, stayed)
        assert len(possible) - len(stayed) == fewest_moves(before, after)
        expected += [move for key, move in possible.items() if key not in stayed]
    assert bag(moves) == bag(expected)


@pytest.mark.parametrize("ignore", [[], TIMES], ids=["all", "ignoring times"])
def test_the_changes_are_the_scripts_net_effect(ignore):
    for chance, old, (script, new) in cases(100, sides=1):
        changes = call(chance, "changes", old, new, keyed=PATTERNS, ignore=ignore)
        edits = [edit for edit in script if not ignore or edit.address[-1] != "updated_at"]
        others = [change for change in changes if change["op"] != "move"]
        assert bag(others) == bag(as_change(edit, old, new) for edit in edits)
        check_moves([change for change in changes if change["op"] == "move"], old, new)

        operations = call(chance, "diff", old, new, keyed=PATTERNS, ignore=ignore)
        assert Counter(x["op"] for x in operations) == Counter(x["op"] for x in changes)
        for edit in script:
            if edit not in edits:
                apply(new, Edit(edit.address, edit.new, edit.old), chance)
        assert comparable(jsonpatch.apply_patch(old, operations)) == comparable(new)


def test_by_key_gives_the_same_changes_without_the_moves():
    paths = {pattern: {"arrays": "by_key", "key": key} for pattern, key in PATTERNS.items()}
    for chance, old, (script, new) in cases(100, sides=1):
        changes = call(chance, "changes", old, new, paths=paths)
        assert bag(changes) == bag(as_change(edit, old, new) for edit in script)
        operations = call(chance, "diff", old, new, paths=paths)
        assert without_order(jsonpatch.apply_patch(old, operations)) == without_order(new)


def as_merge_patch(script):
    patch = {}
    for address, _, new in script:
        node = patch
        for depth, step in enumerate(address):
            if isinstance(step, tuple):
                if step not in children(node, address[:depth]):
                    node.append(dict(zip(KEYS[address[depth - 1]], step, strict=True)))
                node = children(node, address[:depth])[step]
            elif depth < len(address) - 1:
                node = node.setdefault(step, [] if step in KEYS else {})
        if isinstance(address[-1], tuple):
            node.update({"$patch": "delete"} if new is ABSENT else new)
        else:
            node[address[-1]] = None if new is ABSENT else new
    return patch


def test_a_merge_patch_does_what_its_script_does():
    for chance, old, (script, new) in cases(100, sides=1):
        patch = as_merge_patch(script)
        found = call(chance, "merge_patch_diff", old, new, keyed=PATTERNS)
        assert without_order(found) == without_order(patch)
        for patches in [patch], [found], [as_merge_patch([edit]) for edit in script] or [{}]:
            result = call(chance, "merge_patch", old, *patches, keyed=PATTERNS)
            assert without_order(result) == without_order(new)
            for address, keys in lists(result).items():
                kept = among(lists(old).get(address, []), keys)
                assert keys[: len(kept)] == kept


def by_member(script, other):
    """Where both scripts add a record with one key, each of its members is an edit of its own."""
    for edit in script:
        if isinstance(edit.new, dict) and any(edit.address == x.address for x in other):
            yield Edit(edit.address, ABSENT, described(edit.address)["keys"][-1])
            yield from (Edit((*edit.address, name), ABSENT, x) for name, x in edit.new.items())
        else:
            yield edit


def clashes(*sides):
    """The addresses where two values were set, or where one side deleted what the other changed."""
    found = set()
    for (script, _), (other_script, other) in sides, sides[::-1]:
        for address, old, new in script:
            if new is ABSENT and find(other, address) not in (ABSENT, old):
                found.add(address)
            found |= {x.address for x in other_script if x.address == address and x.new != new}
    return found


def order_clashes(base, ours, theirs):
    found = set()
    for address in lists(base).keys() & lists(ours).keys() & lists(theirs).keys():
        orders = [lists(document)[address] for document in (base, ours, theirs)]
        if len({tuple(among(order, *orders)) for order in orders}) == 3:
            found.add(address)
    return found


def as_conflict(address, base, ours, theirs):
    sides = {"base": base, "ours": ours, "theirs": theirs}
    values = {name: find(document, address) for name, document in sides.items()}
    if address[-1] in KEYS:
        for name, records in values.items():
            keys = children(records, address)
            values[name] = [described((*address, key))["keys"][-1] for key in keys]
    if values["ours"] is ABSENT and isinstance(address[-1], tuple):
        path = pointer(ours, address[:-1]) + "/" + pointer(base, address).rpartition("/")[2]
    else:
        path = pointer(ours, address)
    is_keyed = any(step in KEYS for step in address)
    return {"path": path} | (described(address) if is_keyed else {}) | present(**values)


def check_order(merged, old, our, their, winner):
    shared = [among(order, old, our, their) for order in (old, our, their)]
    changed = [order for order in shared[1:] if order != shared[0]] or shared
    assert among(merged, old, our, their) == changed[-1 if winner == "theirs" else 0]

    def nearest_before(key, order, landmarks):
        return [None, *among(order[: order.index(key)], landmarks)][-1]

    in_both = among(our, their)
    for key in merged:
        if key not in shared[0]:
            own = our if key in our else their
            landmarks = shared[0] if key in in_both else in_both
            assert nearest_before(key, merged, landmarks) == nearest_before(key, own, landmarks)
    for first, second in pairwise(merged):
        if first not in in_both and second not in in_both:
            assert first in our or second not in our
            own = our if second in our else their
            assert first not in own or own.index(first) < own.index(second)


@pytest.mark.parametrize("resolve", [{}, dict.fromkeys(TIMES, "greatest")], ids=["", "greatest"])
def test_a_merge_has_each_edit_on_its_own_record(resolve):
    clean = Counter()
    for chance, base, one, other in cases(75, sides=2):
        for (our_script, ours), (their_script, theirs) in (one, other), (other, one):
            scripts = {
                "ours": list(by_member(our_script, their_script)),
                "theirs": list(by_member(their_script, our_script)),
            }
            sides, options = (base, ours, theirs), {"keyed": PATTERNS, "resolve": resolve}
            clashing = clashes((scripts["ours"], ours), (scripts["theirs"], theirs))
            times = {at: [find(ours, at), find(theirs, at)] for at in clashing if resolve}
            settled = {
                address: max(pair)
                for address, pair in times.items()
                if address[-1] == "updated_at" and ABSENT not in pair
            }
            listed = clashing - settled.keys() | order_clashes(*sides)
            conflicts = call(chance, "merge3_conflicts", *sides, **options)
            assert bag(conflicts) == bag(as_conflict(address, *sides) for address in listed)
            clean[not listed] += 1
            if listed:
                with pytest.raises(mp.MergeConflict) as caught:
                    call(chance, "merge3", *sides, **options)
                assert bag(caught.value.conflicts) == bag(conflicts)

            for winner, loser in ("ours", "theirs"), ("theirs", "ours"):
                expected = copy.deepcopy(base)
                edits = [x for x in scripts[loser] if not any(is_inside(x[0], y) for y in clashing)]
                edits += [edit for edit in scripts[winner] if edit not in edits]
                for edit in edits + [Edit(at, None, time) for at, time in settled.items()]:
                    apply(expected, edit, chance)
                choice = winner if listed else "error"
                merged = call(chance, "merge3", *sides, conflicts=choice, **options)
                assert without_order(merged) == without_order(expected)
                for address, keys in lists(merged).items():
                    if all(address in lists(side) for side in sides):
                        check_order(keys, *(lists(side)[address] for side in sides), winner)
    assert min(clean[True], clean[False]) > clean.total() / 5


def test_a_set_counts_its_values_whatever_their_order():
    def tags(chance):
        return chance.choices(
            ["a", "b", 1, True, None, ["x", "y"], {"n": 1}], k=chance.randrange(7)
        )

    def shuffled(chance, value):
        if not isinstance(value, list):
            return value
        return [shuffled(chance, item) for item in chance.sample(value, len(value))]

    def values(items):
        return bag(sorted(item) if isinstance(item, list) else item for item in items)

    for seed in seeds(100):
        chance = random.Random(seed)
        old, new = tags(chance), shuffled(chance, tags(chance))
        changes = call(chance, "changes", old, new, arrays="set")
        assert values(x["old"] for x in changes if x["op"] == "remove") == values(old) - values(new)
        assert values(x["new"] for x in changes if x["op"] != "remove") == values(new) - values(old)
        operations = call(chance, "diff", old, new, arrays="set")
        assert values(jsonpatch.apply_patch(old, operations)) == values(new)


@pytest.mark.parametrize("arrays", ["sequence", "replace", "set"])
def test_an_ignored_member_might_as_well_not_be_there(arrays):
    def timeless(value):
        if isinstance(value, dict):
            return {name: timeless(item) for name, item in value.items() if name != "updated_at"}
        return list(map(timeless, value)) if isinstance(value, list) else value

    for _, old, (_, new) in cases(50, sides=1):
        for record in new["crew"]:
            record["updated_at"] = "now"
        changes = mp.changes(old, new, arrays=arrays, ignore=TIMES)
        assert timeless(changes) == mp.changes(timeless(old), timeless(new), arrays=arrays)


def test_without_keys_each_change_still_points_at_its_values():
    for chance, old, (_, new) in cases(100, sides=1):
        changes = call(chance, "changes", old, new)
        assert (changes == []) == (exact(dumps(old)) == exact(dumps(new)))
        for change in changes:
            side, document = ("old", old) if change["op"] == "remove" else ("new", new)
            found = jsonpatch.JsonPointer(change["path"]).resolve(document)
            assert (comparable(found), change["keys"]) == (comparable(change[side]), [])
