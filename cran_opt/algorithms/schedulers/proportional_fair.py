"""The method `proportional-fair`."""

from cran_opt.methods.contract import Options, Outcome
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedulers import proportional_fair


def solve(slot: Uplink, _: Options) -> Outcome:
    return Outcome(message="a heuristic, which heeds no lower limit", allocation=proportional_fair(slot))
