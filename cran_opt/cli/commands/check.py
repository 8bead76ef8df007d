"""Check your allocation: what it violates, its gap to the optimum, and where it loses.

cran-opt check network.json mine.csv
cran-opt check prbs.csv mine.mat --cloud-mbips 20 --fronthaul-mbps 25 --relaxed
cran-opt check table.csv picks.json --model choices --constraint "us <= 600 per processor"
cran-opt check drops.mat answers.mat --out gaps.csv --report gaps.html
"""

import argparse

from cran_opt import BatchCheck, Check
from cran_opt.api.check import check_answer, check_answers
from cran_opt.api.saving import ROW_SUFFIXES
from cran_opt.cli.instance_options import add_instance_options, batch_from, given_options, is_single, pairs
from cran_opt.cli.method_options import add_jobs_option
from cran_opt.cli.output import add_verdict_options, deliver, require_files
from cran_opt.core.batch import Batch
from cran_opt.files.answers.general import Answers, batch_answers
from cran_opt.files.instances.config import with_config
from cran_opt.messages import spelling
from cran_opt.messages.notices import unrepeated
from cran_opt.verdicts.jobs import DEFAULT_SECONDS

COMMON = ("--cloud-mbips", "--fronthaul-mbps", "--report", "--out", "--json")

_FLAGS = {"method": "--pick", **{key: f"--allocation-{key}" for key in ("names", "axes", "sheet")}}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="a file, or baseline:NAME")
    answer = "the answer, as a result, a table, .npz or .mat (default: INSTANCE, for a log that holds its answers)"
    add("allocation", nargs="?", metavar="ALLOCATION", help=answer)
    relaxed = "allow any rate from R_min to R_max and fractional bits, and measure the gap to the relaxed optimum"
    add("--relaxed", action="store_true", help=relaxed)
    limit = f"for proving the optimum; after it the gap is to a bound (default: {DEFAULT_SECONDS:g})"
    add("--time-limit", type=float, metavar="SECONDS", help=limit)
    add("--json", action="store_true", help="print every violation, limit and loss as JSON")
    add("--out", metavar="FILE", help="save a row for each slot as .csv or .tsv, or everything as .json")
    add("--optima", metavar="FILE", help="take the optima from what solve --out saved for INSTANCE")
    add_verdict_options(parser)
    add_jobs_option(parser)
    title = "reading the allocation (--where, --missing, --skip-missing, --encoding and --decimal apply too)"
    add = parser.add_argument_group(title).add_argument
    add("--first-mcs", type=int, choices=(0, 1), help="the rates are MCS indices that count from this number")
    add("--mcs-index", type=str.lower, choices=("i_tbs", "i_mcs"), help="the rates are this one of LTE's indices")
    add("--pick", metavar="METHOD", help="which result to take from a file that holds several")
    names = "the column or variable for a role such as rate, mcs, bits, prb, cell, user, prbs or picks"
    add("--allocation-names", type=pairs, action="extend", metavar="ROLE=NAME,...", help=names)
    add("--allocation-axes", metavar="ORDER", help="such as prb,cell, or cell,prb,slot for a batch")
    add("--allocation-sheet", metavar="NAME", help="the workbook's sheet")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    require_files(args, ROW_SUFFIXES)
    with unrepeated({}):  # a log that holds its answers is read twice
        batch = batch_from(args)
        answers, options = _answers(args, batch), (args.relaxed, args.time_limit, args.repair, args.optima)

    def work() -> Check | BatchCheck:
        if is_single(args, batch):
            return check_answer(batch, answers(0, batch[0]), *options)
        return check_answers(batch, answers, *options, args.jobs)

    report = deliver(args, work, "Check against the optimum of")
    return int(not report.feasible or bool(report.contradictions))


def _answers(args: argparse.Namespace, batch: Batch) -> Answers:
    """As `load_allocation` reads them, with errors that name the flags."""
    shared = with_config(args.config, given_options(args))
    keywords = {key: shared.get(key) for key in ("missing", "skip_missing", "encoding", "decimal", "where")}
    keywords |= {key: getattr(args, key) for key in ("relaxed", "first_mcs", "mcs_index")}
    keywords |= {"method": args.pick, "axes": args.allocation_axes, "sheet": args.allocation_sheet}
    keywords["names"] = dict(args.allocation_names or ())
    with spelling(_FLAGS):
        answers = batch_answers(args.allocation or args.instance, batch, keywords)

    def answer(at: int, instance: object) -> object:
        with spelling(_FLAGS):
            return answers(at, instance)

    return answer
