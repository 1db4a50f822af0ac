"""Turns the benchmarks' CSV into tables and figures.

Usage: report.py targets | paper | publish
The first two report a run in target/bench/. `publish` stores its results in bench/results/, under the CPU's name, and
rewrites from them the figures and every marked table of the docs. A run of some parts replaces only their tables.
"""

import csv
import re
import shutil
import sys
from collections import defaultdict
from pathlib import Path

from excerpts import excerpts, sweep
from figures import Experiments, draw_all
from tables import Row, all_experiments, all_targets

ROOT = Path(__file__).parents[1]
RUN = ROOT / "target/bench"
RESULTS = ROOT / "bench/results"


def read_csv(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text().splitlines()))


def read_rows(path: Path) -> list[Row]:
    return [
        Row(table, case, float(ours), peer, float(theirs), float(target) if target else None)
        for table, case, ours, peer, theirs, target in read_csv(path)
    ]


def read_experiments(*paths: Path) -> Experiments:
    experiments: Experiments = defaultdict(lambda: defaultdict(dict))
    for experiment, series, x, value in (line for path in paths for line in read_csv(path)):
        experiments[experiment][series][float(x)] = float(value)
    return experiments


def in_full(kind: str, path: Path) -> str:
    tables = all_targets(read_rows(path)) if kind == "targets" else all_experiments(read_experiments(path))
    heading = f"# {path.name}\n\nRates are millions a second, unless a case says otherwise.\n"
    return "\n".join([heading, *(f"## {name}\n\n{table}" for name, table in tables.items())])


def cpu_name() -> str:
    """Virtual machines often hide the model's name, so its numbers are part of this."""
    facts = dict(
        re.findall(r"^(model name|cpu family|model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    )
    name = "{model name} family {cpu family} model {model}".format_map(facts)
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))


def published_rows() -> list[Row]:
    """No table is in more than one file."""
    return [row for path in sorted(RESULTS.glob("targets-*.csv")) for row in read_rows(path)]


def published_experiments() -> Experiments:
    return read_experiments(*RESULTS.glob("paper-*.csv"), RESULTS / "ring.csv")


def published_tables() -> dict[str, str]:
    return excerpts(published_rows(), published_experiments())


def fill_in(text: str, tables: dict[str, str]) -> str:
    marked = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}", text, flags=re.DOTALL)


def remove_results(path: Path) -> None:
    path.unlink()
    path.with_suffix(".md").unlink(missing_ok=True)


def store_targets(run: Path) -> None:
    """Takes the run's tables out of all earlier results, and adds them to this CPU's."""
    new_lines = run.read_text().splitlines(keepends=True)
    tables = {line.split(",")[0] for line in new_lines}
    for path in RESULTS.glob("targets-*.csv"):
        kept = [line for line in path.read_text().splitlines(keepends=True) if line.split(",")[0] not in tables]
        if kept:
            path.write_text("".join(kept))
        else:
            remove_results(path)
    with (RESULTS / f"targets-{cpu_name()}.csv").open("a") as own:
        own.writelines(new_lines)


def store_paper() -> None:
    for path in RESULTS.glob("paper-*.csv"):
        remove_results(path)
    shutil.copy(RUN / "paper.csv", RESULTS / f"paper-{cpu_name()}.csv")
    # Where keys go does not depend on the CPU.
    shutil.copy(RUN / "ring.csv", RESULTS)


def publish() -> None:
    if (RUN / "targets.csv").exists():
        store_targets(RUN / "targets.csv")
    if (RUN / "paper.csv").exists():
        store_paper()
    for kind in ["targets", "paper"]:
        for path in RESULTS.glob(f"{kind}-*.csv"):
            path.with_suffix(".md").write_text(in_full(kind, path))
    draw_all(published_experiments() | sweep(published_rows()), ROOT / "docs/figures")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        page.write_text(fill_in(page.read_text(), published_tables()))


def main(command: str) -> None:
    if command == "publish":
        return publish()
    if command == "paper":
        draw_all(read_experiments(RUN / "paper.csv", RUN / "ring.csv"), RUN / "figures")
    print(in_full(command, RUN / f"{command}.csv"))
    print(f"The data and any figures are in {RUN.relative_to(ROOT)}/.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["targets"], ["paper"], ["publish"]):
        sys.exit(__doc__)
    main(sys.argv[1])
