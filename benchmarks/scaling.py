"""How much longer each function takes on ten times the input."""

import random
from functools import partial

import peers
from tables import dumps
from timing import print_table, race

from sqlite_mergepatch import LimitExceeded


def wide(size, value=0):
    return dumps({f"key{index}": index + value for index in range(size)})


def array(size, start=0):
    return dumps(list(range(start, start + size)))


def keyed(size, start=0):
    return dumps([{"id": index, "n": start} for index in range(start, start + size)])


def scattered(size, offset):
    """`keyed`, with one deletion and one edit in every fifty elements."""
    kept = (index for index in range(size) if index % 50 != offset)
    return dumps([{"id": index, "n": int(index % 50 == offset + 5)} for index in kept])


def each(size, op, path):
    return dumps([{"op": op, "path": path.format(index), "value": index} for index in range(size)])


def shuffled(size):
    return dumps(random.Random(0).sample(range(size), size))


def shuffled_records(size, seed=0):
    return dumps([{"id": index, "n": 0} for index in random.Random(seed).sample(range(size), size)])


def bits(size, seed):
    return dumps(random.Random(seed).choices([0, 1], k=size))


def members(size):
    return [f'{{"key{index}":1,"shared":[{index}]}}' for index in range(size)]


def far_down(size):
    objects = ({f"key{row}.{index}": {} for index in range(300)} for row in range(size))
    return [dumps({"a": {"b": {"c": each_row}}}) for each_row in objects]


WITH = "json_merge_patch_with"
APPEND, UNION, INDEX = (dumps({"arrays": rule}) for rule in ("append", "union", "index"))
BY_KEY = '{"arrays":"by_key","key":"id"}'
KEYED = '{"keyed":{"":"id"}}'

# The function, what grows, the middle size, and the arguments (or an aggregate's rows) for a size.
CASES = [
    ("loads", "width, as a control", 10_000, lambda n: [wide(n), wide(n, 1)]),
    ("json_merge_patch", "width", 10_000, lambda n: [wide(n), wide(n, 1)]),
    ("json_merge_patch", "array length", 10_000, lambda n: [f'{{"a":{array(n)}}}', '{"b":1}']),
    ("json_merge_patch", "arguments", 90, members),
    ("jsonb_merge_patch", "width", 10_000, lambda n: [wide(n), wide(n, 1)]),
    ("json_merge_preserve", "width", 10_000, lambda n: [wide(n), wide(n)]),
    ("json_merge_preserve", "array length", 10_000, lambda n: [array(n), array(n)]),
    ("json_merge_preserve", "arguments", 90, members),
    (WITH, "width", 10_000, lambda n: ['{"strict_types":true}', wide(n), wide(n, 1)]),
    (WITH, "array length, append", 10_000, lambda n: [APPEND, array(n), array(n)]),
    (WITH, "array length, union", 10_000, lambda n: [UNION, array(n), array(n, n // 2)]),
    (WITH, "array length, by_key", 5_000, lambda n: [BY_KEY, keyed(n), keyed(n, n // 2)]),
    (WITH, "array length, keyed, shuffled", 10_000,
     lambda n: [KEYED, keyed(n), shuffled_records(n)]),
    (WITH, "array length, index", 10_000,
     lambda n: [INDEX, array(n), dumps(dict.fromkeys(range(0, n, 2)))]),
    (WITH, "arguments, union", 90, lambda n: [UNION, *members(n)]),
    (WITH, "arguments, by_key", 90, lambda n: [BY_KEY, *[keyed(2, i) for i in range(n)]]),
    ("json_merge_patch_diff", "width", 10_000, lambda n: [wide(n), wide(n, 1)]),
    ("json_merge_patch_diff", "array length", 10_000,
     lambda n: [f'{{"a":{array(n)}}}', f'{{"a":{array(n, 1)}}}']),
    ("json_diff", "width", 10_000, lambda n: [wide(n), wide(n, 1)]),
    ("json_diff", "array length, shifted", 10_000, lambda n: [array(n), array(n, 1)]),
    ("json_diff", "array length, shuffled", 10_000, lambda n: [array(n), shuffled(n)]),
    ("json_diff", "array length, repetitive", 10_000, lambda n: [bits(n, 0), bits(n, 1)]),
    ("json_diff", "array length, keyed, shuffled", 10_000,
     lambda n: [keyed(n), shuffled_records(n), KEYED]),
    ("json_diff", "array length, set, shuffled", 10_000,
     lambda n: [array(n), shuffled(n), '{"arrays":"set"}']),
    ("json_merge_patch_diff", "array length, keyed, shuffled", 10_000,
     lambda n: [keyed(n, 1), shuffled_records(n), KEYED]),
    ("json_apply_patch", "operations, append", 5_000, lambda n: ["[]", each(n, "add", "/-")]),
    ("json_apply_patch", "operations, prepend", 5_000, lambda n: ["[]", each(n, "add", "/0")]),
    ("json_apply_patch", "operations and width, test", 5_000,
     lambda n: [wide(n), each(n, "test", "/key{}")]),
    ("json_merge3", "array length, set", 10_000,
     lambda n: [array(n), array(n, 1), array(n, 2), '{"arrays":"set"}']),
    ("json_merge3", "array length, by_key", 10_000,
     lambda n: [keyed(n), keyed(n + 1), keyed(n, 1), BY_KEY[:-1] + ',"conflicts":"ours"}']),
    ("json_merge3", "array length, sequence", 10_000,
     lambda n: [keyed(n), scattered(n, 0), scattered(n, 25), '{"arrays":"sequence"}']),
    ("json_merge3", "array length, sequence, shuffled", 10_000,
     lambda n: [keyed(n), shuffled_records(n), scattered(n, 0),
                '{"arrays":"sequence","conflicts":"ours"}']),
    ("json_merge3", "array length, keyed, shuffled", 10_000,
     lambda n: [keyed(n), shuffled_records(n), scattered(n, 0), KEYED]),
    ("json_group_merge_patch", "rows", 5_000, members),
    ("json_group_merge_preserve", "rows", 5_000, members),
    ("json_group_merge_preserve", "rows of many objects, far down", 30, far_down),
]  # fmt: skip


def scaling(rounds: int) -> None:
    rows = []
    for function, growing, size, arguments in CASES:
        contenders = {n: _work(function, arguments(n)) for n in (size // 10, size, size * 10)}
        small, middle, large = race(contenders, rounds, before_each=_forget_patches).values()
        rows.append([function, growing, f"{size:,}", middle / small, large / middle])
    print_table(["Function", "What grows", "n", "Time, n/10 to n", "Time, n to 10n"], rows)


def depth(rounds: int) -> None:
    cores = {"a string": dumps("x" * 70_000), "an array": array(14_000)}
    rows = []
    for name, core in cores.items():
        contenders = {
            levels: _work("json_diff", [f"[{n}," * levels + core + "]" * levels for n in (1, 2)])
            for levels in (25, 250)
        }
        shallow, deep = race(contenders, rounds).values()
        rows.append([f"70 kB, {name}", deep / shallow])
    print_table(["json_diff of [1,[1,...]] and [2,[2,...]] around", "250 levels / 25"], rows)

    rows = []
    for name, core in {"a string": dumps("x" * 20_000_000), "an array": array(2_500_000)}.items():
        deep = '{"a":' * 300 + core + "}" * 300
        refuse = partial(_refused, _work("json_merge_patch", ["{}", deep]))
        refusing, reading = race({1: refuse, 2: _work("json_valid", [deep])}, rounds).values()
        rows.append([f"20 MB, {name}", refusing / reading])
    print_table(["A patch of 300 levels around", "Refusing it / SQLite's json_valid"], rows)


def _refused(work) -> None:
    try:
        work()
    except LimitExceeded:
        return
    raise AssertionError("it was not refused")


def _work(function: str, arguments: list[str]):
    db = peers.sqlite()
    if "group" in function:
        db.executemany("CREATE TABLE IF NOT EXISTS t (x); INSERT INTO t VALUES (?)", zip(arguments))
        return partial(db.execute, f"SELECT length({function}(x)) FROM t")
    marks = ",".join("?" * len(arguments))
    return partial(db.execute, f"SELECT length({function}({marks}))", arguments)


def _forget_patches() -> None:
    """Push everything out of the patch caches, or only the smaller sizes would gain by them."""
    peers.sqlite().execute("""
        WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 600),
             texts(text) AS (SELECT '[]' || printf('%*c', i * 2, ' ') FROM n)
        SELECT count(json_merge_patch(0, text)), count(json_apply_patch(0, text)) FROM texts
    """)
