"""The chart of docs/performance.md."""

from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure


def draw(ratios: dict[str, dict[str, float]], path: Path) -> None:
    means = {name: geometric_mean(by_table.values()) for name, by_table in ratios.items()}
    names = sorted(means, key=means.get, reverse=True)
    figure = Figure(figsize=(7, 3.1), dpi=120, layout="constrained")
    axes = figure.subplots()
    colours = ["#1f6fb2" if "json_merge_patch" in name else "#b8bfc6" for name in names]
    bars = axes.barh(names, [means[name] for name in names], color=colours)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.margins(x=0.12)
    axes.set_title("Time to merge a small patch (shorter is better)", loc="left")
    axes.set_xlabel("Multiple of SQLite's json_patch, geometric mean of six tables")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
