"""The other ways to do the same work."""

import copy
import json
import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import apsw
import duckdb
import jsonpatch

import sqlite_mergepatch

sys.path.append(str(Path(__file__).parent.parent / "tests/support"))

import servers
from without_c import package_without_c

_dumps = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode


def _merge(target, patch):
    if not isinstance(patch, dict):
        return patch
    if not isinstance(target, dict):
        target = {}
    for key, value in patch.items():
        if value is None:
            target.pop(key, None)
        else:
            target[key] = _merge(target.get(key), value)
    return target


def copy_and_merge(target, patch):
    """What a user would write in place of merge_patch on Python values."""
    return _merge(copy.deepcopy(target), patch)


PYTHON_FUNCTIONS = {
    "floor": lambda doc, patch: doc,
    "loads": lambda doc, patch: _dumps(_merge(json.loads(doc), json.loads(patch))),
    "loads_jsonb": lambda doc, patch: _dumps(_merge(apsw.jsonb_decode(doc), json.loads(patch))),
    "jsonpatch_apply": lambda doc, operations: _dumps(
        jsonpatch.apply_patch(json.loads(doc), json.loads(operations), in_place=True)
    ),
    "jsonpatch_diff": lambda old, new: _dumps(
        jsonpatch.make_patch(json.loads(old), json.loads(new)).patch
    ),
}


def sqlite(path=":memory:", has_c: bool = True) -> apsw.Connection:
    """A connection with our functions. Without the C, it is as after a failed build."""
    db = apsw.Connection(str(path))
    with mock.patch.dict(os.environ, SQLITE_MERGEPATCH_PORTABLE=str(int(not has_c))):
        (sqlite_mergepatch if has_c else package_without_c()).register(db)
    for name, function in PYTHON_FUNCTIONS.items():
        db.create_scalar_function(name, function, 2)
    return db


class Server:
    """Another database, through its DB-API cursor."""

    def __init__(self, cursor, text_type: str, parameter: str) -> None:
        self.cursor, self.text_type, self.parameter = cursor, text_type, parameter

    def load(self, rows: list[str]) -> None:
        self.cursor.execute("DROP TABLE IF EXISTS t")
        self.cursor.execute(f"CREATE TABLE t (doc {self.text_type})")
        for start in range(0, len(rows), 500):
            batch = rows[start : start + 500]
            marks = ",".join([f"({self.parameter})"] * len(batch))
            self.cursor.execute(f"INSERT INTO t VALUES {marks}", batch)

    def count_merged(self, patch: str) -> int:
        query = f"SELECT count(json_merge_patch(doc, {self.parameter})) FROM t"
        self.cursor.execute(query, [patch])
        return self.cursor.fetchone()[0]


@contextmanager
def databases():
    """DuckDB on one thread, and MySQL and MariaDB if they are installed."""
    found = {"DuckDB": Server(duckdb.connect(config={"threads": 1}), "VARCHAR", "?")}
    with ExitStack() as stack:
        for name, (find, start) in servers.KINDS.items():
            if (program := find()) is None:
                print(f"{name} is not installed, so it is left out.\n")
                continue
            connection = stack.enter_context(servers.connect(stack.enter_context(start(program))))
            # MySQL stores this type parsed. In MariaDB it is text.
            found[name] = Server(connection.cursor(), "JSON", "%s")
        yield found
