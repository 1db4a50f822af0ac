"""Turns the benchmarks' CSV into tables and figures.

Usage: report.py targets | paper | publish
The first two report a run in target/bench/. `publish` copies its results into bench/results/, and
rewrites from them the figures and every marked table of the docs.
"""

import csv
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from figures import Experiments, draw_all

ROOT = Path(__file__).parents[1]
RUN = ROOT / "target/bench"
RESULTS = ROOT / "bench/results"


class Row(NamedTuple):
    table: str
    case: str
    ours: float
    peer: str
    theirs: float
    target: float | None

    def verdict(self) -> str:
        ratio = self.ours / self.theirs
        if self.target is None:
            return f"{ratio:.2f}x"
        return (
            f"{ratio:.2f}x ({self.target:g}x)"
            if ratio >= self.target
            else f"**{ratio:.2f}x ({self.target:g}x, missed)**"
        )


def read_csv(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text().splitlines()))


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


def beside_one_peer(rows: list[Row]) -> str:
    """A case is "row|column". Each cell has our rate, the peer's and their ratio."""
    cells = ((*row.case.split("|"), f"{number(row.ours)} / {number(row.theirs)} = {row.verdict()}") for row in rows)
    return pivot(f"dxhash / {rows[0].peer}", ((row, column, text) for row, column, text in cells))


def listed(rows: list[Row]) -> str:
    lines = (
        [row.case.replace("|", ", "), number(row.ours), row.peer, number(row.theirs), row.verdict()] for row in rows
    )
    return markdown(["case", "dxhash", "beside", "its rate", "ratio (target)"], lines)


def growth(rows: list[Row]) -> str:
    lines = ([row.case.split("|")[0], f"{int(row.peer):,}", number(row.theirs), number(row.ours)] for row in rows)
    return markdown(["cost", "size", "at that size", "at ten times it"], lines)


def headline(rows: list[Row]) -> str:
    def line(label: str, case: str, peer: str = "") -> list[str]:
        row = max((row for row in rows if row.case == case and row.peer.startswith(peer)), key=lambda row: row.theirs)
        return [label, number(row.ours), row.peer, f"{row.ours / row.theirs:.2f}x"]

    lines = [
        line("Rust, one integer key, 1,000 IDs", "single|1000 nodes"),
        line("Rust, one integer key, 10 IDs", "single|10 nodes"),
        line("Rust, integer batch, 1,000 IDs", "batch|1000 nodes"),
        line("Rust, text key, 100 names", "100 nodes, equal weights|names"),
        line("Rust, text key, 1,000 names in slots", "1000 nodes, equal weights|slots"),
        line("Python, text key, 100 names", "Cluster.lookup(str), 100 nodes, names"),
        line("Node, text key, 100 names", "Cluster.lookup(string), 100 nodes, names"),
    ]
    return markdown(["lookup", "million keys/s", "fastest peer measured", "ratio"], lines)


def target_tables(path: Path) -> dict[str, str]:
    rows = [
        Row(table, case, float(ours), peer, float(theirs), float(target) if target else None)
        for table, case, ours, peer, theirs, target in read_csv(path)
    ]
    layouts = {
        "c": beside_one_peer,
        "crates": listed,
        "clusters": beside_one_peer,
        "python": listed,
        "node": listed,
        "growth": growth,
    }
    tables = {name: layout([row for row in rows if row.table == name]) for name, layout in layouts.items()}
    return {"headline": headline(rows)} | tables


def read_experiments(path: Path) -> Experiments:
    experiments: Experiments = defaultdict(lambda: defaultdict(dict))
    for experiment, series, x, value in read_csv(path):
        experiments[experiment][series][float(x)] = float(value)
    return experiments


def paper_tables(experiments: Experiments) -> dict[str, str]:
    def table(name: str, corner: str, show: Callable[[float], str] = number) -> str:
        return pivot(
            corner,
            (
                (series, f"{x:,.10g}", show(y))
                for series, points in experiments[name].items()
                for x, y in points.items()
            ),
        )

    def errors(name: str) -> Iterable[tuple[str, str, str]]:
        formula, what = experiments[name]["formula"], name.removeprefix("weighted_")
        for series, points in experiments[name].items():
            if series != "formula":
                yield from ((f"{series}, {what}", f"{x:g}", f"{y / formula[x] - 1:+.3%}") for x, y in points.items())

    return {
        "shrink": table("shrink", "million keys/s, by active ratio"),
        "insertion_by_ratio": table("insertion_by_ratio", "ns an add, by active ratio"),
        "balance": table("balance", "deviation over the ideal, by nodes"),
        "scale": table("scale", "keys moved, by nodes before", lambda share: f"{share:.4%}"),
        "threads": table("threads", "million keys/s, by threads"),
        "weighted": pivot("error, by the lower weight", [*errors("weighted_load"), *errors("weighted_search")]),
    }


def fill_in(text: str, tables: dict[str, str]) -> str:
    marked = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}", text, flags=re.DOTALL)


def published_tables() -> dict[str, str]:
    return target_tables(RESULTS / "targets.csv") | paper_tables(read_experiments(RESULTS / "paper.csv"))


def publish() -> None:
    for results in RUN.glob("*.csv"):
        shutil.copy(results, RESULTS)
    draw_all(read_experiments(RESULTS / "paper.csv"), ROOT / "docs/figures")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        page.write_text(fill_in(page.read_text(), published_tables()))


def main(command: str) -> None:
    if command == "publish":
        return publish()
    if command == "targets":
        tables = target_tables(RUN / "targets.csv")
    else:
        experiments = read_experiments(RUN / "paper.csv")
        tables = paper_tables(experiments)
        draw_all(experiments, RUN / "figures")
    print(*(f"## {name}\n\n{table}" for name, table in tables.items()), sep="\n")
    print(f"Rates are millions of keys a second. The data and any figures are in {RUN.relative_to(ROOT)}/.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["targets"], ["paper"], ["publish"]):
        sys.exit(__doc__)
    main(sys.argv[1])
