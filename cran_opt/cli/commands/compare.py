"""`cran-opt compare`."""

import argparse
import logging
from pathlib import Path

import cran_opt
from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.cli.method_options import add_method_options, settings_from
from cran_opt.cli.output import print_answer, require_out
from cran_opt.messages import InputError
from cran_opt.system.atomic import require_writable
from cran_opt.verdicts.time_limits import DEFAULT_SECONDS, GENERIC_SECONDS

SUMMARY = "run several methods on one instance: their gaps to the optimum, and whether they agree"
EXAMPLE = """\
cran-opt compare
cran-opt compare network.json --method mine.py:allocate round-ir conic:ecos --report report.html"""

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance",
        nargs="?",
        metavar="INSTANCE",
        help="a file, or baseline:NAME (default: a seeded drop of the paper's network)",
    )
    parser.add_argument(
        "--method",
        action="extend",
        nargs="+",
        metavar="M",
        help="from the list below, or METHOD:SOLVER; may be repeated (default: every method within reach). "
        "exact and relaxed run in any case, to measure the gaps",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for each method (default: {DEFAULT_SECONDS:g}; {GENERIC_SECONDS:g} for the generic solvers when no "
        "--method is given; none for your own function)",
    )
    add_method_options(parser)
    parser.add_argument("--json", action="store_true", help="print every result with its gaps as JSON")
    parser.add_argument("--out", metavar="FILE", help="save the results as .json, .csv, .tsv, .mat or .npz")
    parser.add_argument("--report", metavar="FILE", help="write a self-contained HTML page with tables and pictures")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    _reclaim_instance(args)
    settings = settings_from(args)
    require_out(args)
    if args.report is not None:
        if Path(args.report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{args.report}: the report is an HTML page, so its name must end in .html")
        require_writable(args.report)

    comparison = cran_opt.compare(
        instance_from(args), args.method, time_limit=args.time_limit, gap=args.gap, **settings
    )
    try:
        if args.out is not None:
            cran_opt.save(comparison.results, args.out)
        if args.report is not None:
            subject = Path(args.instance).name if args.instance else "a drop of the paper's network"
            comparison.save_report(args.report, f"Comparison of methods on {subject}")
            _log.info("wrote %s", args.report)
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        print_answer(args, comparison)
    if comparison.contradictions:
        _log.error("CONTRADICTION: %s", comparison.contradictions[0])
    return int(bool(comparison.contradictions) or all(result.allocation is None for result in comparison.results))


def _reclaim_instance(args: argparse.Namespace) -> None:
    """In `--method milp network.json`, argparse hands the instance to --method. No method's name looks like one."""
    if args.instance is None:
        for word in (args.method or [])[1:]:
            if word.startswith("baseline:") or ("." in word and ".py:" not in f"{word.lower()}:"):
                args.instance = word
                args.method.remove(word)
                return
