"""Check your allocation: what it violates, its gap to the optimum, and where it loses.

cran-opt check network.json mine.csv
cran-opt check prbs.csv mine.mat --cloud-mbips 20 --fronthaul-mbps 25 --relaxed
cran-opt check table.csv picks.json --model choices --constraint "us <= 600 per processor"
cran-opt check drops.mat answers.mat --out gaps.csv --report gaps.html
"""

import argparse

from cran_opt import BatchCheck, Check
from cran_opt.api.check import check_answer, check_answers
from cran_opt.api.saving import ROW_SUFFIXES
from cran_opt.cli.allocation_options import add_allocation_options, answers_from
from cran_opt.cli.instance_options import add_instance_options, batch_from, is_single
from cran_opt.cli.method_options import add_jobs_option
from cran_opt.cli.output import add_verdict_options, deliver, require_files
from cran_opt.verdicts.jobs import DEFAULT_SECONDS

COMMON = ("--cloud-mbips", "--fronthaul-mbps", "--report", "--out", "--json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="a file, or baseline:NAME")
    answer = "the answer, as a result, a table, .npz or .mat (default: INSTANCE, for a log that holds its answers)"
    add("allocation", nargs="?", metavar="ALLOCATION", help=answer)
    relaxed = "allow any rate from R_min to R_max and fractional bits, and measure the gap to the relaxed optimum"
    add("--relaxed", action="store_true", help=relaxed)
    limit = f"for proving the optimum; after it the gap is to a bound (default: {DEFAULT_SECONDS:g})"
    add("--time-limit", type=float, metavar="SECONDS", help=limit)
    add("--json", action="store_true", help="print every violation, limit and loss as JSON")
    add("--out", metavar="FILE", help="save a row for each slot as .csv or .tsv, or everything as .json")
    add("--optima", metavar="FILE", help="take the optima from what solve --out saved for INSTANCE")
    add_verdict_options(parser)
    add_jobs_option(parser)
    add_allocation_options(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    require_files(args, ROW_SUFFIXES)
    batch = batch_from(args)
    answers, options = answers_from(args, batch), (args.relaxed, args.time_limit, args.repair, args.optima)

    def work() -> Check | BatchCheck:
        if is_single(args, batch):
            return check_answer(batch, answers(0, batch[0]), *options)
        return check_answers(batch, answers, *options, args.jobs)

    report = deliver(args, work, "Check against the optimum of")
    return int(not report.feasible or bool(report.contradictions))
