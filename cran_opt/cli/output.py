"""Delivering an answer: on standard output, and in the file that --out names."""

import argparse
import json
import os
from collections.abc import Callable
from typing import Any

from cran_opt.files.saving import check_result_path
from cran_opt.messages import InputError, strict
from cran_opt.system.atomic import require_writable


def print_answer(args: argparse.Namespace, answer: Any, text: Callable[[Any], str] = str) -> None:
    """`answer.to_dict()` with --json, and otherwise `text(answer)`."""
    print(json.dumps(strict(answer.to_dict()), allow_nan=False) if args.json else text(answer))


def require_out(args: argparse.Namespace) -> None:
    """Make sure before a long solve that its result can be saved."""
    if args.out is not None:
        require_writable(check_result_path(args.out))
        if args.instance and os.path.realpath(args.instance) == os.path.realpath(args.out):
            raise InputError(f"{args.out}: the result would overwrite the instance; name another file")
