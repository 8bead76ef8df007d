"""Write a seeded drop of the paper's network or a seeded uplink slot, or a batch of them.

cran-opt generate --cells 19 --prbs 5,10,15 --distance 75 --seed 3 --out network.json
cran-opt generate --drops 1000 --out drops.mat
cran-opt generate --model uplink --cells 7 --users 16 --cell-prbs 106 --out slot.json
"""

import argparse

import cran_opt
from cran_opt.cli.instance_options import add_network_options, drops_from, given_options, whole_numbers
from cran_opt.core.batch import Batch, require_slots
from cran_opt.files.instances.config import with_config
from cran_opt.files.instances.models import files_of
from cran_opt.messages import InputError, notice, tell, whole
from cran_opt.network import Instance
from cran_opt.network.feasibility import plain_obstacle

COMMON = ("--out", "--drops", "--seed", "--cells", "--prbs", "--distance")

_SCENARIO = {"network": ("prbs", "distance"), "uplink": ("users", "n_operators", "selective")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="a .json, .mat, .npz, .csv or .tsv file")
    parser.add_argument("--drops", type=int, metavar="N", help="write a batch, in which drop i has the seed plus i")
    add = parser.add_argument_group("the drop").add_argument
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same drop (default: 0)")
    add("--cells", type=int, metavar="K", help="the number of cells (default: 7, or 3 for an uplink slot)")
    add("--prbs", type=whole_numbers, metavar="N,N,...", help="each operator's PRBs per cell (default: 5,10,15)")
    add("--distance", type=float, metavar="M", help="metres from each user to its site (default: 100)")
    add = parser.add_argument_group("the drop, with --model uplink").add_argument
    add("--users", type=int, metavar="N", help="the users of each cell (default: 8)")
    add("--n-operators", type=int, metavar="N", help="the operators, among whom users are dealt (default: 1)")
    add("--selective", action="store_true", default=None, help="give each user an SINR for each RBG")
    add_network_options(parser)


def run(args: argparse.Namespace) -> int:
    model = with_config(args.config, given_options(args)).get("model", "network")
    scenario = {} if args.cells is None else {"cells": args.cells}
    for taker, keys in _SCENARIO.items():
        for key in (key for key in keys if getattr(args, key) is not None):
            if taker != model:
                raise InputError(f"--{key.replace('_', '-')} does not apply to the model {model}, but to {taker}")
            scenario[key.removeprefix("n_")] = getattr(args, key)
    make = drops_from(args, **scenario)
    first = make(args.seed)
    files_of(model).remark(first)
    if args.drops is not None:
        require_slots(whole("--drops", args.drops, least=1), args.drops * first.sinr_db.size)
        cran_opt.save(Batch.lazy(lambda drop: make(args.seed + drop), range(args.drops)), args.out)
        tell(f"wrote {args.out}: {args.drops:,} drops, of which this is the first. {first.describe()}")
        return 0
    cran_opt.save(first, args.out)
    tell(f"wrote {args.out}. {first.describe()}")
    if isinstance(first, Instance) and (obstacle := plain_obstacle(first, relaxed=False)):
        notice(f"this instance is infeasible: {obstacle}")
    return 0
