"""`cran-opt solve`."""

import argparse
from functools import partial

import cran_opt
from cran_opt.cli.instance_options import add_instance_options, subject_from
from cran_opt.cli.method_options import add_method_options, settings_from
from cran_opt.cli.output import printed_after, require_out
from cran_opt.cli.worker_options import add_jobs_option
from cran_opt.core.batch import Batch
from cran_opt.messages import InputError
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.lookup import find_method
from cran_opt.methods.registry import DEFAULT_METHOD
from cran_opt.methods.result import Result
from cran_opt.methods.run import solve
from cran_opt.report import views
from cran_opt.system.interrupts import then

SUMMARY = "solve an instance or a batch with one method, and check the answer"
EXAMPLE = """\
cran-opt solve network.json --out best.csv
cran-opt solve trace.txt --cloud-mbips 5 --fronthaul-mbps 20 --where DL/UL=UL --slot time
cran-opt solve drops.mat --out optima.mat
cran-opt solve network.json --method minlp --set form=printed --time-limit 60"""
COMMON = ("--method", "--cloud-mbips", "--fronthaul-mbps", "--time-limit", "--out", "--json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, or baseline:NAME")
    parser.add_argument(
        "--method", action="append", metavar="M", help=f"one from the list below (default: {DEFAULT_METHOD})"
    )
    parser.add_argument("--solver", metavar="S", help="the method's solver; --method conic:ecos says the same")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="then return the best point and bound (default: none)"
    )
    add_method_options(parser)
    parser.add_argument(
        "--start",
        metavar="FILE",
        help="an allocation for exact or relaxed to improve on, or the relaxed one for a rounding to round",
    )
    parser.add_argument("--json", action="store_true", help="print the whole result as JSON")
    parser.add_argument("--out", metavar="FILE", help="save the result as .json, .csv, .tsv, .mat or .npz")
    add_jobs_option(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    spec, *others = args.method or [DEFAULT_METHOD]
    if others:
        raise InputError("solve takes one --method; cran-opt compare runs several")
    method, solver = find_method(spec, afresh=True)
    if solver and args.solver and solver.lower() != args.solver.lower():
        raise InputError(f"--method {spec} and --solver {args.solver} name different solvers")
    settings = settings_from(args)
    require_out(args)
    subject = subject_from(args)
    given = {"solver": solver or args.solver, "time_limit": args.time_limit, "gap": args.gap, **settings}
    if args.start is not None:
        if isinstance(subject, Batch):
            raise InputError("--start takes the answer to one instance, so it cannot go with a batch")
        given["start"] = cran_opt.load_allocation(
            args.start, subject, relaxed=method.problem == "relaxed" or method.rounds
        )
    if isinstance(subject, Batch):
        return then(lambda: cran_opt.solve_batch(subject, method, jobs=args.jobs, **given), partial(_deliver, args))
    return then(lambda: solve(subject, method, **given), partial(_deliver, args))


def _deliver(args: argparse.Namespace, answer: Result | BatchResult) -> int:
    with printed_after(args, answer, views.text):
        if args.out is not None:
            cran_opt.save(answer, args.out)
    return int(not (answer.verdict if isinstance(answer, Result) else answer.ok))
