"""Run several methods on one instance: their gaps to the optimum, and whether they agree.

cran-opt compare
cran-opt compare network.json --method mine.py:allocate round-ir conic:ecos --report report.html
"""

import argparse
from typing import Any

import cran_opt
from cran_opt.api.saving import ROW_SUFFIXES
from cran_opt.cli.instance_options import add_instance_options, given_options, subject_from
from cran_opt.cli.method_options import add_jobs_option, add_method_options, settings_from
from cran_opt.cli.output import add_verdict_options, deliver, require_files
from cran_opt.core.batch import Batch
from cran_opt.messages import InputError, notice
from cran_opt.report import views
from cran_opt.verdicts.jobs import DEFAULT_SECONDS, GENERIC_SECONDS

COMMON = ("--method", "--cloud-mbips", "--fronthaul-mbps", "--report", "--verbose")

_MORE = "\n\n--verbose adds the answers and the details, and --report FILE.html adds pictures."
_TITLE = "Comparison of methods on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    seeded = "a seeded drop of the paper's network, or with --model uplink a slot"
    add("instance", nargs="?", metavar="INSTANCE", help=f"a file, or baseline:NAME (default: {seeded})")
    methods = "from the list below, or METHOD:SOLVER; may be repeated (default: every method that fits)"
    add("--method", action="extend", nargs="+", metavar="M", help=f"{methods}. The optimum is found in any case")
    others = f"{GENERIC_SECONDS:g} for the generic solvers when no --method is given; none for your own function"
    add("--time-limit", type=float, metavar="SECONDS", help=f"for each method (default: {DEFAULT_SECONDS:g}; {others})")
    add_method_options(parser)
    add("-v", "--verbose", action="store_true", help="also show the answers, and where gaps come from")
    add("--json", action="store_true", help="print every result with its gaps as JSON")
    add("--out", metavar="FILE", help="save the results as .json, .csv, .tsv, .mat or .npz")
    add_verdict_options(parser)
    add_jobs_option(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    _reclaim_instance(args)
    options = {"time_limit": args.time_limit, "gap": args.gap, "repair": args.repair, **settings_from(args)}
    require_files(args)
    subject = subject_from(args)
    return _on_batch(args, subject, options) if isinstance(subject, Batch) else _on_one(args, subject, options)


def _on_one(args: argparse.Namespace, subject: Any, options: dict[str, Any]) -> int:
    instance = subject if args.instance or args.config or given_options(args) else None
    text = views.details if args.verbose else lambda found: f"{found}{'' if args.report else _MORE}"
    comparison = deliver(args, lambda: cran_opt.compare(instance, args.method, **options), _TITLE, text)
    if comparison.contradictions:
        notice(f"CONTRADICTION: {comparison.contradictions[0]}")
    return int(bool(comparison.contradictions) or all(result.allocation is None for result in comparison.results))


def _on_batch(args: argparse.Namespace, batch: Batch, options: dict[str, Any]) -> int:
    if not args.method:
        raise InputError(f"{args.instance} is a batch: name the methods to run on every slot, with --method")
    require_files(args, ROW_SUFFIXES)
    checks = deliver(args, lambda: cran_opt.compare_batch(batch, args.method, jobs=args.jobs, **options), _TITLE)
    solved = all(any(row["feasible"] for row in rows) for rows in zip(*(c.rows for c in checks.values()), strict=True))
    return int(not solved or any(check.contradictions for check in checks.values()))


def _reclaim_instance(args: argparse.Namespace) -> None:
    """In `--method milp network.json`, argparse hands the instance to --method. No method's name looks like one."""
    if args.instance is None:
        for word in (args.method or [])[1:]:
            if word.startswith("baseline:") or ("." in word and ".py:" not in f"{word.lower()}:"):
                args.instance = word
                args.method.remove(word)
                return
