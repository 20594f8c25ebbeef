"""A keyed diff beside DeepDiff's `group_by`. Both start from the same Python values."""

import random
from functools import partial

from deepdiff import DeepDiff
from timing import print_table, race

from sqlite_mergepatch import changes

KEYED = {"keyed": {"": "id"}}
BY_KEY = {"arrays": "by_key", "key": "id"}

# Whether the new list is shuffled, and our options. DeepDiff never looks for moves, and nor does
# `by_key`. With `keyed`, we also report a move for nearly every record of a shuffled list.
CASES = {
    "keyed": (False, KEYED),
    "keyed, shuffled": (True, KEYED),
    "by_key, shuffled": (True, BY_KEY),
}


def keyed(rounds: int) -> None:
    rows = [
        [name, *(_ratio(size, *case, rounds) for size in (10_000, 100_000))]
        for name, case in CASES.items()
    ]
    print_table(["changes / DeepDiff with group_by", "10,000", "100,000"], rows)


def _ratio(size: int, is_shuffled: bool, options: dict, rounds: int) -> float:
    """Of each hundred records, one is deleted, one is edited and one is new."""
    old = [_record(number) for number in range(size)]
    new = [
        _record(number) for number in range(size + size // 100) if number % 100 or number >= size
    ]
    for record in new[: -size // 100 : 99]:
        record["role"] = "admin"
    if is_shuffled:
        random.Random(0).shuffle(new)
    ours = partial(changes, old, new, **options)
    peer = partial(DeepDiff, old, new, group_by="id")
    found = sum(change["op"] != "move" for change in ours())
    assert found == sum(map(len, peer().values())) == 3 * size // 100
    times = race({"ours": ours, "peer": peer}, rounds)
    return times["ours"] / times["peer"]


def _record(number: int) -> dict:
    return {"id": number, "name": f"user {number}", "role": "user", "tags": ["a", "b"], "n": 1.5}
