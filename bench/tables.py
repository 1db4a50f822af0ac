"""Lays the benchmarks' rows out as Markdown: in full with their targets, and the few that the docs show."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from figures import Experiments


class Row(NamedTuple):
    table: str
    case: str
    ours: float
    peer: str
    theirs: float
    target: float | None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def is_missed(self) -> bool:
        return self.target is not None and self.ratio < self.target


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def pivot(corner: str, cells: Iterable[tuple[str, str, str]]) -> str:
    """From (row, column, text), both in the order of first mention."""
    grid: dict[str, dict[str, str]] = defaultdict(dict)
    columns: dict[str, None] = {}
    for row, column, text in cells:
        grid[row][column], columns[column] = text, None
    return markdown(
        [corner, *columns], ([row, *(texts.get(column, "") for column in columns)] for row, texts in grid.items())
    )


def listed(rows: Iterable[Row]) -> str:
    def line(row: Row) -> list[str]:
        target = "" if row.target is None else f"{row.target:.3g}x{', **missed**' * row.is_missed}"
        return [
            row.case.replace("|", ", "),
            number(row.ours),
            row.peer,
            number(row.theirs),
            f"{row.ratio:.3f}x",
            target,
        ]

    return markdown(["case", "dxhash", "beside", "its figure", "ratio", "target"], map(line, rows))


def failures_by_size(rows: Iterable[Row]) -> str:
    cells = []
    for row in rows:
        state, nodes = row.case.split("|")
        cells.append((f"{state}: dxhash", nodes, number(1000 / row.ours)))
        cells.append((f"{state}: {row.peer}", nodes, number(1000 / row.theirs)))
    return pivot("ns a key, by nodes", cells)


def all_targets(rows: list[Row]) -> dict[str, str]:
    tables = {name: listed(row for row in rows if row.table == name) for name in dict.fromkeys(r.table for r in rows)}
    if "failures" in tables:
        tables["failures"] = failures_by_size(row for row in rows if row.table == "failures")
    return tables | {"missed targets": listed(row for row in rows if row.is_missed)}


def all_experiments(experiments: Experiments) -> dict[str, str]:
    def table(name: str, corner: str, show: Callable[[float], str] = number) -> str:
        cells = ((series, x, y) for series, points in experiments[name].items() for x, y in points.items())
        return pivot(corner, ((series, f"{x:,.10g}", show(y)) for series, x, y in cells))

    def errors(name: str) -> Iterable[tuple[str, str, str]]:
        formula, what = experiments[name]["formula"], name.removeprefix("weighted_")
        for series, points in experiments[name].items():
            if series != "formula":
                yield from ((f"{series}, {what}", f"{x:g}", f"{y / formula[x] - 1:+.3%}") for x, y in points.items())

    return {
        "shrink": table("shrink", "million keys/s, by active ratio"),
        "insertion": table("insertion_by_ratio", "ns an add, by active ratio"),
        "balance": table("balance", "deviation over the ideal, by nodes"),
        "scale": table("scale", "keys moved, by nodes before", lambda share: f"{share:.4%}"),
        "threads": table("threads", "million keys/s, by threads"),
        "weights": pivot("error, by the lower weight", [*errors("weighted_load"), *errors("weighted_search")]),
    }
