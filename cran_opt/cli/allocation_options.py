"""The options by which a command takes an allocation. They go with those of `instance_options`."""

import argparse
from typing import Any

from cran_opt.cli.instance_options import given_options, pairs
from cran_opt.core.batch import Batch
from cran_opt.files.allocations.load import reader_for
from cran_opt.files.answers.general import Answers
from cran_opt.files.instances.config import with_config
from cran_opt.messages import spelling

_FLAGS = {"method": "--pick", **{key: f"--allocation-{key}" for key in ("names", "axes", "sheet")}}


def add_allocation_options(parser: argparse.ArgumentParser) -> None:
    """Everything but `allocation` and `relaxed`, which the command adds itself."""
    title = "reading the allocation (--where, --missing, --skip-missing, --encoding and --decimal apply too)"
    add = parser.add_argument_group(title).add_argument
    add("--first-mcs", type=int, choices=(0, 1), help="the rates are MCS indices that count from this number")
    add("--mcs-index", type=str.lower, choices=("i_tbs", "i_mcs"), help="the rates are this one of LTE's indices")
    add("--pick", metavar="METHOD", help="which result to take from a file that holds several")
    add("--allocation-names", type=pairs, action="extend", metavar="ROLE=NAME,...",
        help="the column or variable for a role such as rate, mcs, bits, prb, cell, user, prbs or picks")  # fmt: skip
    add("--allocation-axes", metavar="ORDER", help="such as prb,cell, or cell,prb,slot for a batch")
    add("--allocation-sheet", metavar="NAME", help="the workbook's sheet")


def answers_from(args: argparse.Namespace, batch: Batch) -> Answers:
    def answer(at: int, instance: object) -> object:
        with spelling(_FLAGS):
            return answers(at, instance)

    with spelling(_FLAGS):
        answers = reader_for(batch.sample(), _keywords(args)).read_batch(args.allocation or args.instance, batch)
    return answer


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `load_allocation`."""
    shared = with_config(args.config, given_options(args))
    return {key: shared.get(key) for key in ("missing", "skip_missing", "encoding", "decimal", "where")} | {
        "relaxed": args.relaxed,
        "method": args.pick,
        "first_mcs": args.first_mcs,
        "mcs_index": args.mcs_index,
        "names": dict(args.allocation_names or ()),
        "log_names": shared.get("names", {}) if args.allocation in (None, args.instance) else None,
        "axes": args.allocation_axes,
        "sheet": args.allocation_sheet,
    }
