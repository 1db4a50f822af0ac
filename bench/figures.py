"""Draws the figures of the docs."""

from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# By experiment, by series, by x.
Experiments = dict[str, dict[str, dict[float, float]]]


class Panel(NamedTuple):
    experiment: str
    title: str
    x: str
    y: str
    log_x: bool = False
    log_y: bool = False


RATE = "million keys a second"
FIGURES = {
    "beside-a-ring": [
        Panel("ring_loads", "Load of each of 100 nodes", "nodes, the busiest first", "keys, over the mean"),
        Panel(
            "ring_failure",
            "One node fails: who takes its keys",
            "survivors, the most burdened first",
            "keys taken, over an even share",
        ),
    ],
    "failures": [
        Panel(state, state.capitalize(), "nodes", "nanoseconds a key", True, True)
        for state in ["none out", "one out", "a tenth out", "half out"]
    ],
    "rate-by-size": [Panel("rate_by_size", "Lookup rate, all nodes active", "nodes", RATE, True, True)],
    "rate-by-ratio": [
        Panel("rate_by_ratio_1e6", "Lookup rate, 1 million nodes", "active ratio", RATE, log_y=True),
        Panel("rate_by_ratio_1e7", "Lookup rate, 10 million nodes", "active ratio", RATE, log_y=True),
    ],
    "memory": [Panel("memory", "Memory", "nodes", "bytes", True, True)],
    "insertion": [Panel("insertion", "Time to add a node", "nodes", "nanoseconds", True, True)],
    "search-length": [Panel("search_length", "Mean search length, 1,024 slots", "active ratio", "probes or hashes")],
    "moved": [
        Panel("moved", "Keys moved as 100 nodes join", "nodes afterwards", "share of keys"),
        Panel(
            "failure",
            "Where a failed node's keys go",
            "survivors, the most loaded first",
            "keys taken, over an even share",
        ),
    ],
}

# A colour for each algorithm, whichever implementation stands for it. The first match counts.
COLOURS = {
    "batch": "#08306b",
    "bursts": "#08306b",
    "partitions": "#17becf",
    "nested": "#1f77b4",
    "bits": "#1f77b4",
    "lowest": "#1f77b4",
    "queue": "#08306b",
    "crc32c bytes": "#9edae5",
    "crc32c": "#17becf",
    "dxhash": "#1f77b4",
    "Ring": "#d62728",
    "Maglev": "#ff7f0e",
    "JumpBackAnchor": "#9467bd",
    "room to double": "#98df8a",
    "Anchor": "#2ca02c",
    "Jump": "#9467bd",
    "Flip": "#8c564b",
}


def draw(axes: Axes, panel: Panel, experiments: Experiments) -> None:
    for series, points in sorted(
        experiments[panel.experiment].items(), key=lambda item: (not item[0].startswith("dxhash"), item[0])
    ):
        colour = next((colour for word, colour in COLOURS.items() if word in series), "black")
        style, marker = (":", "x") if "computed" in series else ("--", "s") if "plain" in series else ("-", "o")
        if colour == "black":
            style, marker = ":", ""
        xs = sorted(points)
        axes.plot(
            xs,
            [points[x] for x in xs],
            style,
            color=colour,
            marker=marker if len(xs) < 20 else "",
            markersize=5,
            label=series,
        )
    axes.set(title=panel.title, xlabel=panel.x, ylabel=panel.y)
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    axes.grid(alpha=0.3)


def draw_all(experiments: Experiments, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, panels in FIGURES.items():
        if panels[0].experiment not in experiments:
            continue
        rows, columns = (len(panels) + 1) // 2, min(len(panels), 2)
        figure = Figure(figsize=(3.5 + 5 * columns, 4.2 * rows), layout="constrained")
        for place, panel in enumerate(panels, 1):
            scale = figure.axes[0] if rows > 1 and figure.axes else None
            draw(figure.add_subplot(rows, columns, place, sharey=scale), panel, experiments)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=9
        )
        figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})
