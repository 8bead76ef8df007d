"""How a sweep scales: its speed-up on two cores, and its peak memory for 1,000 and 10,000 runs.

    python -m validation.sweep_benchmark

Writes validation/sweep_benchmark.md. Run it on an otherwise idle machine; it takes about three minutes.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from cran_opt.sweeps.worker import software
from cran_opt.system import atomic
from validation.record import processor

SPEED_STUDY = """\
methods = ["exact", "dual", "round-ir", "round-ra", "greedy-slicing"]
grid.distance = [50, 100, 150, 200]
"""
MEMORY_STUDY = """\
methods = ["exact", "greedy-slicing"]
network.prbs = [1, 2, 3]
grid.distance = [50, 75, 100, 150, 200]
"""


@dataclass(frozen=True)
class Measure:
    """The whole command, from start-up to the report. Memory is the peak resident size in MB."""

    seconds: float
    main_mb: float
    total_mb: float
    table: list[dict[str, str]]


def measure(study: str, drops: int, jobs: int) -> Measure:
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "study.toml", Path(folder) / "out"
        file.write_text(study)
        options = [file, "--out", out, "--drops", str(drops), "--jobs", str(jobs)]
        began, main, total = time.perf_counter(), 0, 0
        with subprocess.Popen(
            [sys.executable, "-m", "cran_opt", "sweep", *options], stdout=subprocess.DEVNULL
        ) as sweep:
            watched = psutil.Process(sweep.pid)
            while sweep.poll() is None:
                with suppress(psutil.Error):
                    sizes = [process.memory_info().rss for process in (watched, *watched.children(recursive=True))]
                    main, total = max(main, sizes[0]), max(total, sum(sizes))
                time.sleep(0.1)
        seconds = time.perf_counter() - began
        if sweep.returncode:
            raise SystemExit(f"the sweep ended with exit status {sweep.returncode}")
        with (out / "runs.csv").open(encoding="utf-8") as stream:
            table = [row | {"seconds": ""} for row in csv.DictReader(stream)]
    return Measure(seconds, main / 1e6, total / 1e6, table)


def page(one: Measure, two: Measure, few: Measure, many: Measure, options: str) -> str:
    speed_up, growth = one.seconds / two.seconds, max(many.main_mb / few.main_mb, many.total_mb / few.total_mb)
    alike = "are equal" if one.table == two.table else "**differ**"
    versions = ", ".join(f"{name} {software()[name]}" for name in ("python", "cran-opt", "numpy", "numba"))
    lines = [
        "# How a sweep scales",
        "",
        f"Written by `python -m validation.sweep_benchmark{options}` on {processor()}, {os.cpu_count()} cores, with "
        f"{versions}. Each figure covers the whole `cran-opt sweep` command, with start-up, tables, plots and report.",
        "",
        "## Two cores against one",
        "",
        f"{len(one.table):,} runs on the paper's network of 210 PRBs:",
        "",
        f"```toml\n{SPEED_STUDY}```",
        "",
        "| `--jobs` | Seconds |",
        "| --- | --- |",
        f"| 1 | {one.seconds:.1f} |",
        f"| 2 | {two.seconds:.1f} |",
        "",
        f"The speed-up is **{speed_up:.2f}**. Times aside, the tables {alike}.",
        "",
        "## Memory",
        "",
        "Two workers on a network of 42 PRBs. Resident sizes are sampled ten times a second.",
        "",
        f"```toml\n{MEMORY_STUDY}```",
        "",
        "| Runs | Seconds | Peak of the main process (MB) | Peak of all processes together (MB) |",
        "| --- | --- | --- | --- |",
        *(f"| {len(m.table):,} | {m.seconds:.1f} | {m.main_mb:.0f} | {m.total_mb:.0f} |" for m in (few, many)),
        "",
        f"Ten times the runs take **{growth:.2f}** times the memory, by the larger of the two ratios.",
    ]
    return "\n".join(lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a few runs only, to see that it works")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".md"))
    args = parser.parse_args()
    speed_drops, memory_drops = (1, 1) if args.quick else (50, 100)
    measure(MEMORY_STUDY, 1, 1)  # so that no timing pays for the first compile
    one, two = (measure(SPEED_STUDY, speed_drops, jobs) for jobs in (1, 2))
    few, many = (measure(MEMORY_STUDY, drops, 2) for drops in (memory_drops, 10 * memory_drops))
    text = page(one, two, few, many, " --quick" if args.quick else "")
    atomic.write_text(args.out, text)
    print(text, end="")
    return int(one.table != two.table)


if __name__ == "__main__":
    sys.exit(main())
