"""Measure sqlite-mergepatch beside its peers. docs/performance.md explains the figures."""

import argparse
import platform
from importlib.metadata import version
from pathlib import Path

import chart
import speed
import tables
from baseline import baseline
from keyed import keyed
from memory import memory
from migrate import dry_runs, migrate, odd_keys
from scaling import depth, scaling
from threads import threads

PARTS = [
    "select",
    "update",
    "duels",
    "threads",
    "baseline",
    "keyed",
    "migrate",
    "scaling",
    "memory",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=Path, help="a folder of simdjson-data's documents")
    parser.add_argument("--chart", type=Path, help="draw the SELECT figures into this file")
    parser.add_argument("--baseline", type=Path, help="a folder with an earlier version installed")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=11)
    options = parser.parse_args()
    if options.chart and "select" not in options.only:
        parser.error("--chart needs the select part")

    packages = "apsw", "msgspec", "deepdiff", "duckdb", "jsonpatch"
    versions = [f"{name} {version(name)}" for name in packages]
    print(f"Python {platform.python_version()}, {', '.join(versions)}\n")
    six = tables.load(options.documents)
    if "select" in options.only:
        ratios = speed.select(six, options.rounds)
        if options.chart:
            chart.draw(ratios, options.chart)
    if "update" in options.only:
        speed.update(six, options.rounds)
    if "duels" in options.only:
        speed.duels(six, options.rounds)
    if "threads" in options.only:
        threads(six[0], options.rounds)
    if "baseline" in options.only and options.baseline:
        baseline(options.baseline, six, options.rounds)
    if "keyed" in options.only:
        keyed(min(options.rounds, 5))  # The peer takes seconds.
    if "migrate" in options.only:
        migrate(min(options.rounds, 5), options.baseline)  # Each takes seconds.
        dry_runs(min(options.rounds, 5))
        odd_keys(min(options.rounds, 5))
    if "scaling" in options.only:
        scaling(options.rounds)
        depth(options.rounds)
    if "memory" in options.only:
        memory()


if __name__ == "__main__":
    main()
