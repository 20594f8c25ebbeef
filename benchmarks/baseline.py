"""This version beside an earlier one, where merging by shape does not help or might cost."""

import json
import os
from collections import defaultdict
from functools import partial
from pathlib import Path
from unittest import mock

import apsw
import peers  # noqa: F401  It puts the tests' support code on the path.
from tables import Table, dumps
from timing import print_ratios, print_table, race
from without_c import package_copy

import sqlite_mergepatch

MERGE = "json_merge_patch(doc, ?)"

# A member that the patch names can be absent, or have one of these four kinds.
KINDS = [None, 1, [], [1]]
VARIED_KEYS = [f"k{number}" for number in range(7)]


def baseline(folder: Path, tables: list[Table], rounds: int) -> None:
    """The folder holds an install of the earlier version."""
    files = sqlite_mergepatch.__file__, folder / "sqlite_mergepatch/__init__.py"
    with_c = [package_copy(f"with_c_{at}", file, True) for at, file in enumerate(files)]
    without_c = [package_copy(f"without_c_{at}", file, False) for at, file in enumerate(files)]
    converter = apsw.Connection(":memory:")
    ratios = defaultdict(dict)
    for table in tables:
        rows, patch = table.rows, dumps(table.patch)
        query = partial(_queries, rounds=rounds)
        varied_patch = dumps(table.patch | dict.fromkeys(VARIED_KEYS, 0))
        spaced = [json.dumps(json.loads(row)) for row in rows]
        blobs = [converter.execute("SELECT jsonb(?)", [row]).get for row in rows]
        escaped_patch = json.dumps(table.patch | {"größe": 1})
        found = {
            "A new shape in every row": query(with_c, _with_new_shapes(rows), varied_patch),
            "Rows with a duplicate key": query(
                with_c, [row[:-1] + ',"k":1,"k":2}' for row in rows], patch
            ),
            "A patch with an escaped key": query(with_c, rows, escaped_patch),
            "The same on JSONB": query(with_c, blobs, escaped_patch, "jsonb_merge_patch(doc, ?)"),
            "The portable path, with no C": query(without_c, rows, patch, is_portable=True),
            "The portable path, with the C": query(with_c, rows, patch, is_portable=True),
            "Django's JSONMergePatch": query(
                with_c, spaced, patch, f"mergepatch_as_django_writes({MERGE}, 1, 1, 1)"
            ),
            "merge_patch on Python values": _values(with_c, table, rounds),
        }
        for name, ratio in found.items():
            ratios[name][table.name] = ratio
    print_ratios("Time / the earlier version's", ratios)
    _wide_patches(with_c, rounds)


def _wide_patches(packages, rounds: int) -> None:
    rows = []
    for size in 1_000, 5_000, 50_000:
        old, new = (dumps(dict.fromkeys(map("key{}".format, range(size)), x)) for x in (1, 2))
        count = 150_000 // size
        cases = [
            ([old] * count, new, MERGE),
            ([old] * count, new, "jsonb_merge_patch(jsonb(doc), ?)"),
            (['{"id":1}'] * count, f'{{"new":{new}}}', "json_merge_preserve(doc, ?)"),
        ]
        rows.append([f"{size:,}", *(_queries(packages, *x, rounds=rounds) for x in cases)])
    headings = ["json_merge_patch", "jsonb_merge_patch", "json_merge_preserve, of a new member"]
    print_table(["Keys in the patch: time / the earlier version's", *headings], rows)


def _with_new_shapes(rows: list[str]) -> list[str]:
    varied = []
    for number, row in enumerate(rows):
        digits = [number // 5**at % 5 for at in range(len(VARIED_KEYS))]
        extra = {key: KINDS[x - 1] for key, x in zip(VARIED_KEYS, digits, strict=True) if x}
        varied.append(dumps(json.loads(row) | extra))
    return varied


def _queries(packages, rows, patch, call=MERGE, *, rounds, is_portable=False) -> float:
    """Each round has new connections, and so starts with no shape known."""
    source = apsw.Connection(":memory:")
    with source:
        source.execute("CREATE TABLE t (doc)")
        source.executemany("INSERT INTO t VALUES (?)", zip(rows))
    connections = {}

    def connect():
        with mock.patch.dict(os.environ, SQLITE_MERGEPATCH_PORTABLE=str(int(is_portable))):
            for package in packages:
                connections[package] = db = apsw.Connection(":memory:")
                with db.backup("main", source, "main") as backup:
                    backup.step()
                package.register(db)

    def count(package):
        return connections[package].execute(f"SELECT count({call}) FROM t", [patch]).get

    connect()
    new, old = (db.execute(f"SELECT {call} FROM t", [patch]).get for db in connections.values())
    assert new == old
    times = race({package: partial(count, package) for package in packages}, rounds, connect)
    ours, earlier = times.values()
    return ours / earlier


def _values(packages, table: Table, rounds: int) -> float:
    documents = list(map(json.loads, table.rows))

    def patch_all(package):
        return [package.merge_patch(document, table.patch) for document in documents]

    ours, earlier = race({x: partial(patch_all, x) for x in packages}, rounds).values()
    return ours / earlier
