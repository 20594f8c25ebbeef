"""The migrate command beside our own plain UPDATE, each as a whole process."""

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


def _run(*arguments, **environment: str) -> None:
    command = [sys.executable, "-P", "-m", "sqlite_mergepatch", *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
