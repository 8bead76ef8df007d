"""The entry point: pick a command, run it, and turn errors into one line and an exit status."""

import argparse
import atexit
import gc
import io
import logging
import os
import pkgutil
import re
import sys
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import Any, NoReturn

from cran_opt import __version__
from cran_opt.batches.resuming import kept_in
from cran_opt.cli import commands
from cran_opt.cli.instance_options import FLAGS
from cran_opt.messages import InputError, did_you_mean, spelling, typed_command, unknown
from cran_opt.system.interrupts import terminable
from cran_opt.system.process import OBJECTS_BETWEEN_COLLECTIONS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def _check_value(self, action: argparse.Action, value: object) -> None:
        names = list(map(str, action.choices or ()))
        if str(value) not in names and did_you_mean(value, names):
            raise unknown(action.option_strings[0] if action.option_strings else "command", value, names)
        super()._check_value(action, value)


class _Command(_Parser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A mistyped option is named before whatever else it upsets, such as a required one that is then missing."""
        known = self._option_string_actions
        for flag in (word.partition("=")[0] for word in takewhile(lambda word: word != "--", args)):
            if self._negative_number_matcher.match(flag):  # a value, such as -inf
                continue
            if re.fullmatch(r"--?[A-Za-z][\w-]+", flag) and not any(name.startswith(flag) for name in known):
                self.error(f"unknown option {flag}: {did_you_mean(flag, known)}".rstrip(": "))
        found, rest = super().parse_known_args(args, namespace)
        if rest and getattr(found, "allocation", "") is None:  # argparse misses an optional word after an option
            found.allocation = rest.pop(0)
        return found, rest


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cran-opt",
        description="Is a C-RAN slicing allocation feasible, and how far is it from the true optimum?",
        epilog="example:\n  cran-opt compare\n\n"
        "exit status: 0 done, 1 no allocation or a contradiction, 2 bad input, 130 Ctrl-C",
    )
    parser.add_argument("--version", action="version", version=f"cran-opt {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True, parser_class=_Command)
    for found in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{found.name}")
        summary, _, example = (command.__doc__ or "").partition("\n\n")
        summary = summary[:1].lower() + summary[1:-1]
        description = f"{summary}\n\nexample:\n{textwrap.indent(example, '  ')}"
        subparser = subparsers.add_parser(found.name, help=summary, description=description)
        command.add_arguments(subparser)
        _lead_with(subparser, command.COMMON)
        subparser.set_defaults(run=command.run, command=found.name)
    return parser


def _lead_with(parser: argparse.ArgumentParser, common: Sequence[str]) -> None:
    """Put the `common` options first in the help, and keep the others out of its line of usage."""
    arguments, others, *_ = groups = parser._action_groups
    actions = [parser._option_string_actions[flag] for flag in common]
    for group in groups:
        group._group_actions[:] = [action for action in group._group_actions if action not in actions]
    parser.add_argument_group("common options")._group_actions += actions
    groups.insert(1, groups.pop())
    others.title = "other options"
    needed = [f"[{a.metavar}]" if a.nargs == "?" else str(a.metavar) for a in arguments._group_actions]
    needed += [f"{action.option_strings[0]} {action.metavar}" for action in actions if action.required]
    parser.usage = " ".join(["%(prog)s", *needed, "[options]"])


def _resumable(args: argparse.Namespace) -> AbstractContextManager[None]:
    """A batch keeps its progress beside --out, or else in the working folder."""
    if "jobs" not in args or not getattr(args, "instance", None):
        return nullcontext()
    return kept_in(Path(f"{args.out or Path(args.instance).name}.{args.command}-unfinished").absolute())


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # as a program, collecting garbage among the libraries' objects would take a third of a short run
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # labels may hold what the terminal cannot show
    log, notices = logging.getLogger("cran_opt"), logging.StreamHandler(sys.stderr)
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False  # Pyomo and Dask put handlers of their own above this one
    command = typed_command.set(["cran-opt", *(sys.argv[1:] if argv is None else argv)])
    try:
        args = build_parser().parse_args(argv)
        log.setLevel(logging.DEBUG if getattr(args, "verbose", False) else logging.INFO)
        with spelling(FLAGS), terminable(), _resumable(args):
            status = args.run(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        print("cran-opt: error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("cran-opt: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 141
    finally:
        typed_command.reset(command)
        log.removeHandler(notices)
        log.propagate = True
