"""`cran-opt check`."""

import argparse

import cran_opt
from cran_opt.cli.allocation_options import add_allocation_options, allocation_from
from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.cli.output import print_answer
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS

SUMMARY = "check your allocation: what it violates, its gap to the optimum, and where it loses"
EXAMPLE = """\
cran-opt check network.json mine.csv
cran-opt check prbs.csv mine.mat --cloud-mbips 20 --fronthaul-mbps 25 --relaxed"""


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
    add_allocation_options(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    instance = instance_from(args)
    report = cran_opt.check(instance, allocation_from(args, instance), args.relaxed, time_limit=args.time_limit)
    print_answer(args, report)
    return int(not report.feasible or bool(report.contradictions))
