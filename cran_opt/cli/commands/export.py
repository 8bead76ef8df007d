"""Write the MILP (.lp, .mps) or the MINLP (.nl) for another solver.

cran-opt export network.json --out network.mps
cran-opt export network.json --out network.nl --form printed
"""

import argparse

import cran_opt
from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.messages import tell
from cran_opt.methods.registry import METHODS

COMMON = ("--out", "--cloud-mbips", "--fronthaul-mbps")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    forms = METHODS["minlp"].settings["form"]
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file, or baseline:NAME")
    parser.add_argument("--out", required=True, metavar="FILE", help="its suffix picks the format")
    parser.add_argument("--form", choices=forms, help=f"the form of the MINLP (default: {forms[0]})")
    parser.add_argument("--minimise", action="store_true", help="negate the objective, as CBC and GLPK need in .mps")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    cran_opt.export(instance_from(args), args.out, form=args.form, minimise=args.minimise)
    tell(f"wrote {args.out}")
    return 0
