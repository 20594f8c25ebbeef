"""Our functions beside their peers, on the six tables."""

import json
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import peers
from tables import Table, dumps
from timing import print_ratios, race

from sqlite_mergepatch import merge_patch

SQLITE_CONTENDERS = {
    "Python floor": "floor",
    "json_patch": "json_patch",
    "json_merge_patch": "json_merge_patch",
    "json.loads function": "loads",
}

# Our SQL, the peer's, and the arguments that go into the {} of both.
DUELS = {
    "json_merge_preserve / json_merge_patch": (
        "json_merge_preserve({})",
        "json_merge_patch({})",
        "doc, :patch",
    ),
    "Django's JSONMergePatch / json_merge_patch": (
        "mergepatch_as_django_writes(json_merge_patch({}), 1, 1, 1)",
        "json_merge_patch({})",
        "spaced, :patch",
    ),
    "jsonb_merge_patch / jsonb_patch": ("jsonb_merge_patch({})", "jsonb_patch({})", "blob, :patch"),
    "The same after jsonb_set": ("jsonb_merge_patch({})", "jsonb_patch({})", "set_blob, :patch"),
    "A patch for each row / json_patch": (
        "json_merge_patch({})",
        "json_patch({})",
        "doc, own_patch",
    ),
    "Spaced rows / json_patch": ("json_merge_patch({})", "json_patch({})", "spaced, :patch"),
    "A duplicate key / json_patch": ("json_merge_patch({})", "json_patch({})", "twice, :patch"),
    "JSONB rows / json_patch": ("json_merge_patch({})", "json_patch({})", "blob, :patch"),
    "JSONB rows / apsw.jsonb_decode": ("json_merge_patch({})", "loads_jsonb({})", "blob, :patch"),
    "json_apply_patch / jsonpatch": ("json_apply_patch({})", "jsonpatch_apply({})", "doc, :edit"),
    "json_diff / jsonpatch": ("json_diff({})", "jsonpatch_diff({})", "doc, edited"),
}


def select(tables: list[Table], rounds: int) -> dict[str, dict[str, float]]:
    ratios = defaultdict(dict)
    with peers.databases() as servers:
        for table in tables:
            db, patch = _database(table), dumps(table.patch)
            contenders = {
                name: partial(_count, db, table, f"{function}(doc, :patch)")
                for name, function in SQLITE_CONTENDERS.items()
            }
            contenders["json_merge_patch, portable"] = partial(
                _count, _database(table, has_c=False), table, "json_merge_patch(doc, :patch)"
            )
            for name, server in servers.items():
                server.load(table.rows)
                contenders[name] = partial(server.count_merged, patch)
            assert all(count() == len(table.rows) for count in contenders.values())
            same = "nullif(json_merge_patch(doc, :patch) = json_patch(doc, :patch), 0)"
            assert _count(db, table, same) == len(table.rows)
            times = race(contenders, rounds)
            for name, seconds in times.items():
                ratios[name][table.name] = seconds / times["json_patch"]
    print_ratios("SELECT: time / json_patch's", ratios)
    return ratios


def update(tables: list[Table], rounds: int) -> None:
    ratios = defaultdict(dict)
    for table in tables:
        with tempfile.TemporaryDirectory() as folder:
            db = peers.sqlite(Path(folder) / "benchmark.db")
            contenders = {
                name: partial(
                    db.execute, f"UPDATE t SET doc = {function}(doc, ?)", [dumps(table.patch)]
                )
                for name, function in SQLITE_CONTENDERS.items()
                if function != "floor"  # SQLite does not write what did not change.
            }
            times = race(contenders, rounds, before_each=partial(_fill, db, table))
            db.close()
        for name, seconds in times.items():
            ratios[name][table.name] = seconds / times["json_patch"]
    print_ratios("UPDATE on a file: time / json_patch's", ratios)


def duels(tables: list[Table], rounds: int) -> None:
    ratios = defaultdict(dict)
    for table in tables:
        db = _database(table)
        for name, (ours, peer, arguments) in DUELS.items():
            # Each in a table of its own, so that neither pays for stepping over other columns.
            columns = [column for column in arguments.split(", ") if column[0] != ":"]
            selected = ", ".join(f"{_COLUMNS[column]} AS {column}" for column in columns)
            db.execute(
                f"DROP TABLE IF EXISTS duel; CREATE TABLE duel AS SELECT {selected} FROM t",
                _bindings(table),
            )
            contenders = {
                function: partial(_count, db, table, function.format(arguments), "duel")
                for function in (ours, peer)
            }
            times = race(contenders, rounds)
            ratios[name][table.name] = times[ours] / times[peer]
        ratios["merge_patch on Python values / deepcopy and merge"][table.name] = _values(
            table, rounds
        )
    print_ratios("Other work: time / the peer's", ratios)


def _values(table: Table, rounds: int) -> float:
    documents = list(map(json.loads, table.rows))

    def patch_all(merge):
        return [merge(document, table.patch) for document in documents]

    contenders = {f: partial(patch_all, f) for f in (merge_patch, peers.copy_and_merge)}
    assert patch_all(merge_patch) == patch_all(peers.copy_and_merge)
    ours, peer = race(contenders, rounds).values()
    return ours / peer


_COLUMNS = {
    "doc": "doc",
    "own_patch": "json_set(:patch, '$.row', rowid)",
    "spaced": "spaced(doc)",
    "twice": """substr(doc, 1, length(doc) - 1) || ',"k":1,"k":2}'""",
    "blob": "jsonb(doc)",
    "set_blob": "jsonb_set(doc, '$.note', 'set by jsonb_set')",
    "edited": "jsonpatch_apply(doc, :edit)",
}


def _database(table: Table, has_c: bool = True):
    db = peers.sqlite(has_c=has_c)
    db.create_scalar_function("spaced", lambda doc: json.dumps(json.loads(doc)))
    _fill(db, table)
    return db


def _fill(db, table: Table) -> None:
    with db:
        db.execute("DROP TABLE IF EXISTS t; CREATE TABLE t (doc)")
        db.executemany("INSERT INTO t VALUES (?)", zip(table.rows))


def _bindings(table: Table) -> dict[str, str]:
    return {"patch": dumps(table.patch), "edit": dumps(table.operations)}


def _count(db, table: Table, expression: str, source: str = "t") -> int:
    return db.execute(f"SELECT count({expression}) FROM {source}", _bindings(table)).get
