"""`cran-opt generate`."""

import argparse
import logging

from cran_opt.cli.instance_options import add_network_options, drop_from, whole_numbers
from cran_opt.network.drops import Scenario
from cran_opt.network.feasibility import plain_obstacle

SUMMARY = "write a seeded random drop of the paper's network"
EXAMPLE = "cran-opt generate --cells 19 --prbs 5,10,15 --distance 75 --seed 3 --out network.json"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    paper = Scenario()
    parser.add_argument("--out", required=True, metavar="FILE", help="a .json, .mat, .npz, .csv or .tsv file")
    group = parser.add_argument_group("the drop")
    group.add_argument(
        "--cells", type=int, default=paper.cells, metavar="K", help="hexagonal cells (default: %(default)s)"
    )
    group.add_argument(
        "--prbs",
        type=whole_numbers,
        default=",".join(map(str, paper.prbs)),
        metavar="N,N,...",
        help="each operator's PRBs per cell (default: %(default)s)",
    )
    group.add_argument(
        "--distance",
        type=float,
        default=paper.distance,
        metavar="M",
        help="metres from each user to its site (default: %(default)g)",
    )
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the same seed gives the same drop (default: 0)"
    )
    add_network_options(parser)


def run(args: argparse.Namespace) -> int:
    from cran_opt.files.saving import save

    instance = drop_from(args, cells=args.cells, prbs=args.prbs, distance=args.distance, seed=args.seed)
    save(instance, args.out)
    _log.info(
        "wrote %s: %d cells, %d operators, %d PRBs (%d dead)",
        args.out, instance.n_cells, instance.n_operators, instance.n_prbs, instance.dead.sum(),
    )  # fmt: skip
    obstacle = plain_obstacle(instance, relaxed=False)
    if obstacle:
        _log.warning("this instance is infeasible: %s", obstacle)
    return 0
