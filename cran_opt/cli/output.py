"""Delivering an answer: on standard output, and in the files that --out and --report name."""

import argparse
import json
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

import cran_opt
from cran_opt.api.saving import SUFFIXES, check_result_path
from cran_opt.messages import InputError, strict, tell
from cran_opt.report import views
from cran_opt.system.atomic import require_writable
from cran_opt.system.interrupts import then

_Answer = TypeVar("_Answer")


def add_verdict_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", metavar="FILE", help="write a self-contained HTML page with tables and pictures")
    add("--plots", metavar="FOLDER", help="also save the report's pictures as PDF, SVG and PNG, with their data as CSV")
    add("--repair", action="store_true", help="also score an answer that breaks a limit, after cutting it down to fit")


def require_files(args: argparse.Namespace, suffixes: Collection[str] = SUFFIXES) -> None:
    """Make sure before a long solve that what it finds can be saved."""
    if args.out is not None:
        require_writable(check_result_path(args.out, suffixes))
        for kind in ("instance", "allocation", "optima"):
            if getattr(args, kind, None) and os.path.realpath(getattr(args, kind)) == os.path.realpath(args.out):
                raise InputError(f"{args.out}: the result would overwrite the {kind}; name another file")
    if args.plots is not None and (args.report is None or Path(args.plots).is_file()):
        raise InputError("--plots names a folder for the pictures of --report, so give that too, and no file's name")
    if args.report is not None:
        if Path(args.report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{args.report}: the report is an HTML page, so its name must end in .html")
        require_writable(args.report)


def deliver(
    args: argparse.Namespace, work: Callable[[], _Answer], title: str = "", text: Callable[[Any], str] = views.text
) -> _Answer:
    """Save and print what `work` returns, or what it had reached at Ctrl-C. The `title` is the report's."""

    def finish(answer: Any) -> Any:
        try:
            if args.out is not None and getattr(answer, "results", True):  # Ctrl-C may come before the first
                cran_opt.save(answer, args.out)
            if args.report is not None:
                subject = Path(args.instance).name if args.instance else "a seeded instance"
                answer.save_report(args.report, f"{title} {subject}", plots=args.plots)
                tell(f"wrote {args.report}")
        finally:  # a full disk must not cost the answer, nor a closed pipe the files
            print(json.dumps(strict(answer.to_dict()), allow_nan=False) if args.json else text(answer))
        return answer

    return then(work, finish)
