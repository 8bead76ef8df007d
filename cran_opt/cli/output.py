"""Delivering an answer: on standard output, and in the file that --out names."""

import argparse
import json
import logging
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cran_opt.api.frames import scored_rows
from cran_opt.api.saving import SUFFIXES, check_result_path
from cran_opt.files.formats.documents import write_json
from cran_opt.files.formats.table_writer import write_table
from cran_opt.messages import InputError, strict
from cran_opt.system.atomic import require_writable

ROW_SUFFIXES = (".csv", ".tsv", ".json")


@contextmanager
def printed_after(args: argparse.Namespace, answer: Any, text: Callable[[Any], str] = str) -> Iterator[None]:
    """After the block that saves it, print `answer.to_dict()` with --json, and otherwise `text(answer)`."""
    try:
        yield
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        print(json.dumps(strict(answer.to_dict()), allow_nan=False) if args.json else text(answer))


def add_verdict_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", metavar="FILE", help="write a self-contained HTML page with tables and pictures")
    add("--plots", metavar="FOLDER", help="also save the report's pictures as PDF, SVG and PNG, with their data as CSV")
    add("--repair", action="store_true", help="also score an answer that breaks a limit, after cutting it down to fit")


def require_out(args: argparse.Namespace, suffixes: Collection[str] = SUFFIXES) -> None:
    """Make sure before a long solve that its result can be saved."""
    if args.out is not None:
        require_writable(check_result_path(args.out, suffixes))
        for kind in ("instance", "allocation", "optima"):
            if getattr(args, kind, None) and os.path.realpath(getattr(args, kind)) == os.path.realpath(args.out):
                raise InputError(f"{args.out}: the result would overwrite the {kind}; name another file")


def require_report(args: argparse.Namespace) -> None:
    if args.plots is not None and (args.report is None or Path(args.plots).is_file()):
        raise InputError("--plots names a folder for the pictures of --report, so give that too, and no file's name")
    if args.report is not None:
        if Path(args.report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{args.report}: the report is an HTML page, so its name must end in .html")
        require_writable(args.report)


def save_report(args: argparse.Namespace, answer: Any, title: str) -> None:
    if args.report is not None:
        subject = Path(args.instance).name if args.instance else "a seeded instance"
        answer.save_report(args.report, f"{title} {subject}", plots=args.plots)
        logging.getLogger(__name__).info("wrote %s", args.report)


def save_rows(args: argparse.Namespace, answer: Any) -> None:
    """For --out: the whole of a check or a comparison as JSON, or its rows as a table."""
    if args.out is not None and Path(args.out).suffix.lower() == ".json":
        write_json(args.out, answer.to_dict())
    elif args.out is not None:
        write_table(args.out, scored_rows(answer))
