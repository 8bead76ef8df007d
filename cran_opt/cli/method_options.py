"""The options that say how methods run, and how many at a time."""

import argparse

from cran_opt.messages import InputError, show, unknown
from cran_opt.methods.contract import DEFAULT_GAP
from cran_opt.methods.registry import METHODS, Method


def add_method_options(parser: argparse.ArgumentParser) -> None:
    gap = "relative gap at which an answer counts as optimal (default: %(default)g)"
    parser.add_argument("--gap", type=float, default=DEFAULT_GAP, metavar="REL", help=gap)
    setting = "a method's own setting, from the list below; may be repeated"
    parser.add_argument("--set", action="append", default=[], dest="settings", metavar="KEY=VALUE", help=setting)
    lines = [line for method in METHODS.values() for line in _help(method)]
    yours = "  FILE.py:FUNCTION, or the name of an entry point in the group cran_opt.methods, is a method of your own"
    parser.epilog = "\n".join(["methods (the first of each choice is the default):", *lines, yours])


def settings_from(args: argparse.Namespace) -> dict[str, str]:
    known = dict.fromkeys(key for method in METHODS.values() for key in method.settings)
    settings = {}
    for given in args.settings:
        key, equals, value = (part.strip() for part in given.partition("="))
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as form=printed, not {show(given)}")
        if key not in known:
            raise unknown("setting", key, known)
        settings[key] = value
    return settings


def _help(method: Method) -> list[str]:
    choices = [f"solvers: {', '.join(method.solvers)}"] if method.solvers else []
    choices += [f"--set {key}={'|'.join(values)}" for key, values in method.settings.items()]
    return [f"  {method.name:15} {method.problem:9} {method.summary}", *(f"{'':30}{line}" for line in choices)]


def add_jobs_option(parser: argparse.ArgumentParser, noun: str = "slots of a batch") -> None:
    default = "one for each core, but your own function runs in order, in one process"
    parser.add_argument("--jobs", type=int, metavar="N", help=f"{noun} at a time (default: {default})")


def add_study_options(parser: argparse.ArgumentParser, drops: str) -> None:
    parser.add_argument("--out", required=True, metavar="FOLDER", help="where results go; give it again to resume")
    parser.add_argument("--drops", type=int, metavar="N", help=f"drops at each point{drops}")
    add_jobs_option(parser, "runs")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
