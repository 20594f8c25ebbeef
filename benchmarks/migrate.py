"""The migrate command beside our own plain UPDATE, each as a whole process."""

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
    "Change a nested member": '{"notify":{"push":1}}',
}


def migrate(rounds: int) -> None:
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
            times = race(contenders, rounds, before_each=partial(shutil.copy, original, path))
            rows.append([name, times["migrate"] / times["UPDATE"]])
    print_table(["A million small rows", "migrate's time / the UPDATE's"], rows)


def _run(*arguments) -> None:
    command = [sys.executable, "-m", "sqlite_mergepatch", *arguments]
    subprocess.run(command, check=True, capture_output=True)
