"""Timing contenders side by side, and printing the ratios."""

from collections.abc import Callable, Hashable
from statistics import geometric_mean
from time import perf_counter


def race(
    contenders: dict[Hashable, Callable], rounds: int, before_each=lambda: None
) -> dict[Hashable, float]:
    """Each one's best time. They take turns, so that a slow moment falls on all alike."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, work in contenders.items():
            before_each()
            start = perf_counter()
            work()
            best[name] = min(best[name], perf_counter() - start)
    return best


def print_table(headings: list[str], rows: list[list]) -> None:
    """In Markdown."""
    for row in headings, ["---"] * len(headings), *rows:
        cells = [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_ratios(title: str, ratios: dict[str, dict[str, float]]) -> None:
    """`ratios` is by contender, then by table."""
    tables = list(next(iter(ratios.values())))
    rows = [
        [name, *by_table.values(), f"**{geometric_mean(by_table.values()):.2f}**"]
        for name, by_table in ratios.items()
    ]
    print_table([title, *tables, "mean"], rows)
