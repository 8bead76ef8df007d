"""Run methods over a grid of parameters and seeded drops, with tables, plots and a report.

cran-opt sweep study.toml --out results

where study.toml is
  drops = 20
  methods = ["exact", "round-ra", "greedy-slicing"]
  [grid]
  distance = [50, 100, 150]
"""

import argparse

import cran_opt
from cran_opt.cli.method_options import add_study_options

COMMON = ("--out", "--drops", "--jobs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY.toml", help="the grid, the drops and the methods")
    add_study_options(parser, ", in place of the study's number")
    methods = "methods to run besides the study's own, such as my_file.py:function"
    parser.add_argument("--method", action="extend", nargs="+", default=[], metavar="M", help=methods)


def run(args: argparse.Namespace) -> int:
    options = {"methods": args.method, "drops": args.drops, "jobs": args.jobs, "scheduler": args.scheduler}
    done = cran_opt.sweep(args.study, args.out, **options)
    print(f"{done}\nReport: {done.folder / 'report.html'}")
    return int(not done.ok)
