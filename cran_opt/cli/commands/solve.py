"""Solve an instance or a batch with one method, and check the answer.

cran-opt solve network.json --out best.csv
cran-opt solve trace.txt --cloud-mbips 5 --fronthaul-mbps 20 --where DL/UL=UL --slot time
cran-opt solve drops.mat --out optima.mat
cran-opt solve network.json --method minlp --set form=printed --time-limit 60
"""

import argparse

import cran_opt
from cran_opt.cli.instance_options import add_instance_options, subject_from
from cran_opt.cli.method_options import add_jobs_option, add_method_options, settings_from
from cran_opt.cli.output import deliver, require_files
from cran_opt.core.batch import Batch
from cran_opt.messages import InputError
from cran_opt.methods.lookup import find_method
from cran_opt.methods.registry import DEFAULT_METHOD

COMMON = ("--method", "--cloud-mbips", "--fronthaul-mbps", "--time-limit", "--out", "--json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="a file, or baseline:NAME")
    add("--method", action="append", metavar="M", help=f"one from the list below (default: {DEFAULT_METHOD})")
    add("--solver", metavar="S", help="the method's solver; --method conic:ecos says the same")
    add("--time-limit", type=float, metavar="SECONDS", help="then return the best point and bound (default: none)")
    add_method_options(parser)
    start = "an allocation for exact or relaxed to improve on, or the relaxed one for a rounding to round"
    add("--start", metavar="FILE", help=start)
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--out", metavar="FILE", help="save the result as .json, .csv, .tsv, .mat or .npz")
    parser.set_defaults(report=None, plots=None)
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
    require_files(args)
    subject = subject_from(args)
    given = {"solver": solver or args.solver, "time_limit": args.time_limit, "gap": args.gap, **settings}
    if isinstance(subject, Batch):
        if args.start is not None:
            raise InputError("--start takes the answer to one instance, so it cannot go with a batch")
        return int(not deliver(args, lambda: cran_opt.solve_batch(subject, method, jobs=args.jobs, **given)).ok)
    if args.start is not None:
        relaxed = method.problem == "relaxed" or method.rounds
        given["start"] = cran_opt.load_allocation(args.start, subject, relaxed=relaxed)
    return int(not deliver(args, lambda: cran_opt.solve(subject, method, **given)).verdict)
