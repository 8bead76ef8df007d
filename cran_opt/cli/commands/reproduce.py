"""Draw the paper's Figs. 1 to 9 with the proven optimum on them.

cran-opt reproduce --drops 1 --out figures
"""

import argparse

import cran_opt
from cran_opt.cli.method_options import add_study_options

COMMON = ("--out", "--drops", "--jobs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser, "; the default takes minutes, and 1 is a quick look")


def run(args: argparse.Namespace) -> int:
    done = cran_opt.reproduce(args.out, drops=args.drops, jobs=args.jobs, scheduler=args.scheduler)
    print(done)
    return int(not done.ok)
