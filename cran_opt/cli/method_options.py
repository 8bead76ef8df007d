"""The options and the help that `solve` and `compare` share."""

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
