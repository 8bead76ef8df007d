"""The options by which a command takes an allocation. They go with those of `instance_options`."""

import argparse

from cran_opt.cli.instance_options import given_options, pairs
from cran_opt.files.allocations.load import load_allocation
from cran_opt.files.instances.load import with_config
from cran_opt.messages import spelling
from cran_opt.network import Allocation, Instance


def add_allocation_options(parser: argparse.ArgumentParser) -> None:
    """Everything but `allocation` and `relaxed`, which the command adds itself."""
    title = "reading the allocation (--missing, --skip-missing, --encoding and --decimal apply too)"
    add = parser.add_argument_group(title).add_argument
    add("--first-mcs", type=int, choices=(0, 1), help="the rates are MCS indices that count from this number")
    add("--mcs-index", type=str.lower, choices=("i_tbs", "i_mcs"), help="the rates are this one of LTE's indices")
    add("--pick", metavar="METHOD", help="which result to take from a file that holds several")
    add("--allocation-names", type=pairs, action="extend", metavar="ROLE=NAME,...",
        help="the column or variable for rate, mcs, bits, prb, cell, operator, cloud or fronthaul")  # fmt: skip
    add("--allocation-axes", metavar="ORDER", help="cell,prb or prb,cell")
    add("--allocation-sheet", metavar="NAME", help="the workbook's sheet")


@spelling({"method": "--pick", **{key: f"--allocation-{key}" for key in ("names", "axes", "sheet")}})
def allocation_from(args: argparse.Namespace, instance: Instance) -> Allocation:
    shared = with_config(args.config, given_options(args))
    return load_allocation(
        args.allocation,
        instance,
        relaxed=args.relaxed,
        method=args.pick,
        first_mcs=args.first_mcs,
        mcs_index=args.mcs_index,
        names=dict(args.allocation_names or ()),
        axes=args.allocation_axes,
        sheet=args.allocation_sheet,
        **{key: shared.get(key) for key in ("missing", "skip_missing", "encoding", "decimal")},
    )
