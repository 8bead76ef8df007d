"""The options that say where runs are done, and where a command keeps its progress."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cran_opt.batches.resuming import kept_in
from cran_opt.system.interrupts import terminable


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FOLDER", help="where results go; give it again to resume")
    add_jobs_option(parser, "runs")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def add_jobs_option(parser: argparse.ArgumentParser, noun: str = "slots of a batch") -> None:
    parser.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help=f"{noun} at a time (default: one for each core, but your own function runs in order, in one process)",
    )


@contextmanager
def resumable(args: argparse.Namespace) -> Iterator[None]:
    """Take SIGTERM as Ctrl-C, and keep a batch's progress beside --out, or else in the working folder."""
    with terminable(), ExitStack() as stack:
        if "jobs" in args and getattr(args, "instance", None):
            stem, command = args.out or Path(args.instance).name, args.run.__module__.rpartition(".")[2]
            stack.enter_context(kept_in(Path(f"{stem}.{command}-unfinished").absolute()))
        yield
