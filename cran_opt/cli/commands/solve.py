"""`cran-opt solve`."""

import argparse
import json

from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.registry import DEFAULT_METHOD

SUMMARY = "solve an instance with one method"
EXAMPLE = "cran-opt solve network.json --method milp --time-limit 60"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE")
    parser.add_argument("--method", default=DEFAULT_METHOD)
    parser.add_argument("--solver")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--gap", type=float, default=DEFAULT_GAP)
    parser.add_argument("--json", action="store_true")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    from cran_opt.methods.run import solve

    result = solve(instance_from(args), args.method, solver=args.solver, time_limit=args.time_limit, gap=args.gap)
    print(json.dumps(result.to_dict()) if args.json else result)
    return int(result.allocation is None)
