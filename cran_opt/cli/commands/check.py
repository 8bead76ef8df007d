"""`cran-opt check`."""

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import cran_opt
from cran_opt.cli.allocation_options import add_allocation_options, answers_from
from cran_opt.cli.instance_options import add_instance_options, batch_from, is_single
from cran_opt.cli.output import ROW_SUFFIXES, printed_after, require_out, require_report, save_report, save_rows
from cran_opt.cli.worker_options import add_jobs_option
from cran_opt.system.interrupts import then
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS

SUMMARY = "check your allocation: what it violates, its gap to the optimum, and where it loses"
EXAMPLE = """\
cran-opt check network.json mine.csv
cran-opt check prbs.csv mine.mat --cloud-mbips 20 --fronthaul-mbps 25 --relaxed
cran-opt check drops.mat answers.mat --out gaps.csv --report gaps.html"""
COMMON = ("--cloud-mbips", "--fronthaul-mbps", "--report", "--out", "--json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, or baseline:NAME")
    parser.add_argument(
        "allocation", metavar="ALLOCATION", help="rate and bits for each PRB: a result, a table, .npz or .mat"
    )
    parser.add_argument(
        "--relaxed",
        action="store_true",
        help="allow any rate from R_min to R_max and fractional bits, and measure the gap to the relaxed optimum",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="for proving the optimum; after it the gap is to a bound (default: %(default)g)",
    )
    parser.add_argument("--json", action="store_true", help="print every violation and every loss as JSON")
    parser.add_argument(
        "--out", metavar="FILE", help="save a row for each slot as .csv or .tsv, or everything as .json"
    )
    parser.add_argument("--report", metavar="FILE", help="write a self-contained HTML page with a picture")
    add_jobs_option(parser)
    add_allocation_options(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    from cran_opt.api.check_batch import check_answers
    from cran_opt.batches.checking import COLUMNS

    require_out(args, ROW_SUFFIXES)
    require_report(args)
    batch = batch_from(args)
    answers = answers_from(args, batch)
    if is_single(args, batch):
        work = partial(cran_opt.check, batch[0], answers(0, batch[0]), args.relaxed, time_limit=args.time_limit)
        return then(work, lambda report: _deliver(args, report, [report.brief()], COLUMNS[1:-1]))
    check_all = partial(check_answers, batch, answers, args.relaxed, args.time_limit, args.jobs)
    return then(check_all, lambda checks: _deliver(args, checks, checks.rows, COLUMNS))


def _deliver(args: argparse.Namespace, report: Any, rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> int:
    with printed_after(args, report):
        save_rows(args, report, rows, columns)
        save_report(args, report, "Check against the optimum of")
    return int(not report.feasible or bool(report.contradictions))
