"""The other ways to do the same work."""

import copy
import json
import shutil
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from getpass import getuser
from pathlib import Path

import apsw
import duckdb
import jsonpatch
import pymysql

import sqlite_mergepatch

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


def sqlite(path=":memory:") -> apsw.Connection:
    db = apsw.Connection(str(path))
    sqlite_mergepatch.register(db)
    for name, function in PYTHON_FUNCTIONS.items():
        db.create_scalar_function(name, function, 2)
    return db


class Server:
    """Another database, through its DB-API cursor."""

    def __init__(self, cursor, text_type: str, parameter: str) -> None:
        self.cursor, self.text_type, self.parameter = cursor, text_type, parameter

    def load(self, rows: list[str]) -> None:
        self.cursor.execute(f"CREATE OR REPLACE TABLE t (doc {self.text_type})")
        for start in range(0, len(rows), 500):
            batch = rows[start : start + 500]
            marks = ",".join([f"({self.parameter})"] * len(batch))
            self.cursor.execute(f"INSERT INTO t VALUES {marks}", batch)

    def count_merged(self, patch: str) -> int:
        query = f"SELECT count(json_merge_patch(doc, {self.parameter})) FROM t"
        self.cursor.execute(query, [patch])
        return self.cursor.fetchone()[0]


@contextmanager
def servers():
    """DuckDB on one thread, and MariaDB if it is installed."""
    found = {"DuckDB": Server(duckdb.connect(config={"threads": 1}), "VARCHAR", "?")}
    program = shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")
    if program is None:
        print("MariaDB is not installed, so it is left out.\n")
        yield found
        return
    with tempfile.TemporaryDirectory() as folder, _mariadb(program, Path(folder)) as connection:
        cursor = connection.cursor()
        cursor.execute("CREATE DATABASE benchmark CHARACTER SET utf8mb4")
        cursor.execute("USE benchmark")
        yield found | {"MariaDB": Server(cursor, "LONGTEXT", "%s")}


@contextmanager
def _mariadb(program: str, folder: Path):
    socket = folder / "socket"
    common = ["--no-defaults", f"--datadir={folder / 'data'}", f"--user={getuser()}"]
    subprocess.run(["mariadb-install-db", *common], check=True, capture_output=True)
    private = [f"--socket={socket}", "--skip-networking", "--skip-grant-tables"]
    with subprocess.Popen([program, *common, *private], stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 30
            while not socket.exists() and server.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            with closing(pymysql.connect(unix_socket=str(socket), autocommit=True)) as connection:
                yield connection
        finally:
            server.terminate()
