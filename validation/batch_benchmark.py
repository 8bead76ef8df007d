"""How fast a batch is labelled against a plain loop, and how the time and memory to read a log grow with its size.

    python -m validation.batch_benchmark

Rewrites its section of docs/internals/benchmarks.md. Run it on an otherwise idle machine; it takes about three minutes.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cran_opt
from validation.record import provenance, table
from validation.timing import Run, apart, megabytes, write_section

PLAIN_LOOP = """
import sys, numpy, cran_opt
numpy.save(sys.argv[2], [cran_opt.solve(instance).objective for instance in cran_opt.load_batch(sys.argv[1])])
"""
ROWS_PER_SLOT = 10


def seconds_of(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def labelling(folder: Path, drops: int) -> list[str]:
    batch, optima, looped = folder / "drops.npz", folder / "optima.npz", folder / "loop.npy"
    seconds_of("-m", "cran_opt", "generate", "--drops", drops, "--out", batch)
    cran_opt.solve(cran_opt.generate())  # so that no timing pays for the first compile
    loop = seconds_of("-c", PLAIN_LOOP, batch, looped)
    stacked = seconds_of("-m", "cran_opt", "solve", batch, "--out", optima)
    if not np.array_equal(np.load(looped), np.load(optima)["objective"]):
        raise SystemExit("the batch and the loop found different optima")
    return [
        f"Both programs read {drops:,} drops of the paper's network from one file and find the same optima. Only the "
        "command also saves the allocations. Each time covers the whole process.",
        table(
            ["Program", "Seconds", "Share of the loop's time"],
            [
                ["A Python loop over `solve`", f"{loop:.1f}", "1"],
                ["`cran-opt solve drops.npz --out optima.npz`", f"{stacked:.1f}", f"{stacked / loop:.2f}"],
            ],
        ),
    ]


def read_log(path: Path) -> Run:
    cran_opt.load_batch  # noqa: B018 (imports the readers)
    before, began = megabytes(), time.perf_counter()
    cran_opt.load_batch(path, slot="time", where="DL/UL=UL", cloud_mbips=5, fronthaul_mbps=20)
    return Run(time.perf_counter() - began, True, None, None, megabytes() - before)


def reading(folder: Path, most_rows: int) -> list[str]:
    path, rng, rows = folder / "log.txt", np.random.default_rng(0), []
    for count in (most_rows // 10, most_rows // 2, most_rows):
        lines = (
            f"{at // ROWS_PER_SLOT / 1000}\t{'DL' if at % 5 == 4 else 'UL'}\t{at % 3}\t"
            f"{'AB'[at % 2]}\t{at % 97}\t{db:.5f}\n"
            for at, db in enumerate(rng.normal(12, 6, count))
        )
        path.write_text("% time\tDL/UL\tcellId\toperator\tRNTI\tSINR(dB)\n" + "".join(lines))
        run = apart(read_log, path)
        each = (f"{1e6 * run.seconds / count:.1f}", f"{2**20 * run.megabytes / count:.0f}")
        rows.append([f"{count:,}", f"{run.seconds:.2f}", f"{run.megabytes:.0f}", *each])
    return [
        f"The log has six columns and {ROWS_PER_SLOT} rows for each time step. It is read with `--slot` and `--where`. "
        "The memory is what reading adds to the peak of the process.",
        table(["Rows", "Seconds", "MB", "Microseconds a row", "Bytes a row"], rows),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a small run that only prints, to see that it works")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        parts = [*labelling(Path(folder), 100 if quick else 10_000), *reading(Path(folder), 10**4 if quick else 10**6)]
    print("\n\n".join(parts))
    if not quick:
        write_section("## Batches and logs", [provenance("python -m validation.batch_benchmark"), *parts])


if __name__ == "__main__":
    main()
