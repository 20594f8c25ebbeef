"""Peak memory, each case in a process of its own. Linux only: it reads /proc."""

import subprocess
import sys
import tempfile
from pathlib import Path

import peers
from tables import MILLION_ROWS, dumps
from timing import print_table

DOCUMENT_BYTES = 100_000_000

# Prints its peak in bytes, after start-up and at the end. getrusage would count the parent's too.
CHILD = """
import re, sys, apsw, sqlite_mergepatch, sqlite_mergepatch.cli
def peak():
    print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024)
peak()
if sys.argv[1] == "migrate":
    assert sqlite_mergepatch.cli.main() == 0
else:
    db = apsw.Connection(sys.argv[1])
    sqlite_mergepatch.register(db)
    db.create_scalar_function("floor", lambda doc, patch: doc, 2)
    assert db.execute(sys.argv[2]).get
peak()
"""


def _records(text: str) -> str:
    record = dumps({"id": 123456, "name": "some words", "tags": ["a", "b"], "score": 1.25})
    return f'{{"meta":{{"note":"{text}"}},"items":[{",".join([record] * (DOCUMENT_BYTES // 65))}]}}'


def _members() -> str:
    return "{" + ",".join(f'"key{i:08}":"{i:033}"' for i in range(DOCUMENT_BYTES // 50)) + "}"


SHAPES = {
    "An array of records, ASCII": lambda: _records("x"),
    "The same with one emoji": lambda: _records("😀"),
    "One object of two million members": _members,
}


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "benchmark.db"
        _large_documents(path)
        _many_rows(path)


def _large_documents(path: Path) -> None:
    functions = ["json_patch", "floor", "json_merge_patch"]
    rows = []
    for shape, make in SHAPES.items():
        document = make()
        peers.sqlite(path).execute(
            "DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT ? AS doc", [document]
        )
        queries = [
            f"""SELECT count({name}(doc, '{{"meta":{{"v":2}}}}')) FROM t""" for name in functions
        ]
        rows.append([shape, *[_growth(path, query) / len(document) for query in queries]])
    print_table(["Peak memory / a 100 MB document", *functions], rows)


def _many_rows(path: Path) -> None:
    peers.sqlite(path).execute("DROP TABLE t; " + MILLION_ROWS)
    rows = []
    for count in 100_000, 1_000_000:
        query = f"SELECT count(json_merge_patch(doc, doc)) FROM t WHERE rowid <= {count}"
        migration = "migrate", path, "t", "doc", f'{{"v":{count}}}', "--where", f"rowid <= {count}"
        all_bad = (
            *migration[:4],
            '[{"op":"remove","path":"/x"}]',
            *migration[5:],
            "--mode=json-patch",
        )
        runs = (path, query), migration, (*all_bad, "--skip-bad")
        rows.append([f"{count:,}", *(_peaks(*run)[1] / 1e6 for run in runs)])
    print_table(["Peak MB by rows", "A patch for each", "migrate", "migrate, all bad"], rows)


def _peaks(*arguments) -> tuple[int, int]:
    lines = subprocess.check_output(
        [sys.executable, "-c", CHILD, *arguments], stderr=subprocess.DEVNULL
    ).splitlines()
    return int(lines[0]), int(lines[-1])


def _growth(*arguments) -> int:
    start, end = _peaks(*arguments)
    return end - start
