"""The migrate command beside our own plain UPDATE and beside itself, each as a whole process."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import peers
from tables import MILLION_ROWS
from timing import print_table, race

PATCHES = {
    "Add a member": '{"v":2}',
    "Change a member": '{"theme":"dark"}',
    "Change a member that differs in every row": '{"id":0}',
    "Change a nested member": '{"notify":{"push":1}}',
}

LISTS = """
    CREATE TABLE t AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 100000)
    SELECT json_object('id', i, 'theme', 'light', 'notify', json_object('push', 0), 'items', json((
        SELECT json_group_array(json_object('id', value, 'count', i % 7 + value))
        FROM json_each('[1,2,3]')
    ))) AS doc FROM n
"""
EACH_ITEM = "SELECT json_group_array(json_set(value, '$.tax', 0)) FROM json_each(doc, '$.items')"
JOBS = {name: [patch] for name, patch in PATCHES.items()} | {
    "Edit one record of a keyed list": [
        '{"items":[{"id":2,"count":0}]}',
        '--options={"keyed":{"/items":"id"}}',
    ],
    "Rename a key": ['[{"op":"move","from":"/theme","path":"/look"}]', "--mode=json-patch"],
    "Compute a member with --source": ["--source=json_set(doc, '$.row', rowid)"],
    "Edit every record with --source": [f"--source=json_set(doc, '$.items', json(({EACH_ITEM})))"],
}

# The peak that getrusage reports would start from that of the benchmark's own process.
WITH_PEAK = """
from sqlite_mergepatch.cli import main
assert main() == 0
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def migrate(rounds: int, baseline: Path | None) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        original, path = Path(folder) / "original.db", Path(folder) / "benchmark.db"
        peers.sqlite(original).execute(MILLION_ROWS)
        for name, patch in PATCHES.items():
            contenders = {
                "UPDATE": partial(
                    _run, path, f"UPDATE t SET doc = json_merge_patch(doc, '{patch}')"
                ),
                "migrate": partial(_run, "migrate", path, "t", "doc", patch),
            }
            if baseline:
                contenders["earlier"] = partial(contenders["migrate"], PYTHONPATH=str(baseline))
            times = race(contenders, rounds, before_each=partial(shutil.copy, original, path))
            rows.append([name, *(times["migrate"] / times[x] for x in times if x != "migrate")])
    headings = ["A million small rows", "migrate's time / the UPDATE's"]
    print_table(headings + ["/ the earlier version's"] * bool(baseline), rows)


def dry_runs(rounds: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        original, path = Path(folder) / "original.db", Path(folder) / "benchmark.db"
        peers.sqlite(original).execute(LISTS)
        for name, job in JOBS.items():
            run = partial(_run, "migrate", path, "t", "doc", *job)
            contenders = {"run": run, "dry run": partial(run, "--dry-run")}
            times = race(contenders, rounds, before_each=partial(shutil.copy, original, path))
            rows.append([name, times["dry run"] / times["run"]])
    print_table(["100,000 small rows with lists", "The dry run's time / the run's"], rows)


def odd_keys(rounds: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "benchmark.db"
        for count, width in (20_000, 100), (100, 20_000), (1, 1_000_000):
            start = "".join(f'"key{n}":{n},' for n in range(width))
            contenders, peaks = {}, {}
            for at, key in enumerate(["plain", r"gr\u00f6\u00dfe", "key1"]):
                original = Path(folder) / f"{width} {at}.db"
                db = peers.sqlite(original)
                db.execute("BEGIN; CREATE TABLE t (doc)")
                db.executemany("INSERT INTO t VALUES (?)", [[f'{{{start}"{key}":1}}']] * count)
                db.execute("COMMIT")
                contenders[at] = partial(_migrate_copy, original, path)
                peaks[at] = contenders[at]()
            times = race(contenders, rounds)
            ratios = [found[at] / found[0] for at in (1, 2) for found in (times, peaks)]
            rows.append([f"{count:,} x {width:,}", *ratios])
    headings = ["Escaped key: time", "memory", "Duplicate key: time", "memory"]
    print_table(["Rows x members", *headings], rows)


def _migrate_copy(original: Path, path: Path) -> int:
    """Returns the peak of the process's memory."""
    shutil.copy(original, path)
    job = "migrate", path, "t", "doc", PATCHES["Add a member"]
    return int(subprocess.check_output([sys.executable, "-P", "-c", WITH_PEAK, *job]).split()[-1])


def _run(*arguments, **environment: str) -> None:
    command = [sys.executable, "-P", "-m", "sqlite_mergepatch", *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
