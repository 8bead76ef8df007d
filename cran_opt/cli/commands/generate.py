"""`cran-opt generate`."""

import argparse
import logging

import cran_opt
from cran_opt.cli.instance_options import add_network_options, drops_from, whole_numbers
from cran_opt.core.batch import Batch, require_slots
from cran_opt.files.instances.settings import doubt_rates
from cran_opt.messages import whole
from cran_opt.network.drops import Scenario
from cran_opt.network.feasibility import plain_obstacle

SUMMARY = "write a seeded random drop of the paper's network, or a batch of them"
EXAMPLE = """\
cran-opt generate --cells 19 --prbs 5,10,15 --distance 75 --seed 3 --out network.json
cran-opt generate --drops 1000 --out drops.mat"""
COMMON = ("--out", "--drops", "--seed", "--cells", "--prbs", "--distance")

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="a .json, .mat, .npz, .csv or .tsv file")
    parser.add_argument("--drops", type=int, metavar="N", help="write a batch, in which drop i has the seed plus i")
    add = parser.add_argument_group("the drop").add_argument
    for name, kind, metavar, default, meaning in (
        ("cells", int, "K", Scenario.cells, "hexagonal cells"),
        ("prbs", whole_numbers, "N,N,...", ",".join(map(str, Scenario.prbs)), "each operator's PRBs per cell"),
        ("distance", float, "M", Scenario.distance, "metres from each user to its site"),
        ("seed", int, "N", 0, "the same seed gives the same drop"),
    ):
        add(f"--{name}", type=kind, default=default, metavar=metavar, help=f"{meaning} (default: %(default)s)")
    add_network_options(parser)


def run(args: argparse.Namespace) -> int:
    make = drops_from(args, cells=args.cells, prbs=args.prbs, distance=args.distance)
    instance = make(args.seed)
    doubt_rates(instance)
    if args.drops is not None:
        require_slots(whole("--drops", args.drops, least=1), args.drops * instance.n_prbs)
        cran_opt.save(Batch.lazy(lambda drop: make(args.seed + drop), range(args.drops)), args.out)
        _log.info(
            "wrote %s: %s drops of %d cells and %d PRBs", args.out, f"{args.drops:,}", instance.n_cells, instance.n_prbs
        )
        return 0
    cran_opt.save(instance, args.out)
    _log.info(
        "wrote %s: %d cells, %d operators, %d PRBs (%d dead)",
        args.out, instance.n_cells, instance.n_operators, instance.n_prbs, instance.dead.sum(),
    )  # fmt: skip
    obstacle = plain_obstacle(instance, relaxed=False)
    if obstacle:
        _log.warning("this instance is infeasible: %s", obstacle)
    return 0
