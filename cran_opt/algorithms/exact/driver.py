"""The order of work: prices, a greedy choice, ever wider searches, and HiGHS for whatever is left."""

import logging

from cran_opt.algorithms.exact import greedy
from cran_opt.algorithms.exact.handoff import hand_over, suits_highs
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.exact.searches import ByCell, ByOperator, ByOperatorAndLink, FixedBits, Search, Surrogate
from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.exact.tree import Tree, root_prices
from cran_opt.algorithms.pricing.interrupts import holding_interrupts
from cran_opt.algorithms.pricing.net import Net
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.checker import verify
from cran_opt.network.instance import Instance

PAIRS_PER_STAGE = (2_000, 16_000, 128_000, 1_000_000)
_MOST_LINKS_HELD = 20
_PAIRS_PER_HIGHS_NODE = 20

_log = logging.getLogger(__name__)


@holding_interrupts()
def solve(instance: Instance, options: Options) -> Outcome:
    net = Net.of(instance)
    table = Table.of(net)
    incumbent = Incumbent(table, options.gap)
    if options.start is not None:
        incumbent.offer(table.choice(options.start))
    lagrangian = root_prices(table, incumbent, options)
    means, handover = "prices", None
    if not incumbent.done and not options.expired():
        _first_choices(lagrangian, incumbent)
    if not incumbent.done and not options.expired():
        means, handover = "prices and dynamic programming", _search(lagrangian, incumbent, options)
    if not incumbent.done and not options.expired():
        _log.info("exact: a hard instance, so HiGHS takes over; a time limit or a wider gap ends it sooner")
        handover = hand_over(lagrangian, incumbent, options)

    if incumbent.done:
        message = f"proven by {means}"
    else:
        message = "the time limit was reached" if options.expired() else f"not proven by {means}"
    allocation = None if incumbent.choice is None else net.allocation(*table.describe(incumbent.choice)[1:])
    # The checker lets a start overrun a budget by a little more than the search does.
    if options.start and (not allocation or verify(instance, options.start).objective > net.objective(incumbent.value)):
        allocation = options.start
    return Outcome(
        message=f"{message}, with {handover}" if handover else message,
        allocation=allocation,
        bound=net.objective(max(incumbent.bound, incumbent.value)),
        infeasible=incumbent.done and allocation is None,
        solver=handover and "highs",
        history=tuple(incumbent.history),
    )


def _first_choices(lagrangian: Lagrangian, incumbent: Incumbent) -> None:
    """Raise the prices until their choice fits the cloud, then spend what it leaves."""
    table = lagrangian.table
    for share in (1e-4, 1e-3, 1e-2, 0.1, 1.0):
        if incumbent.offer(Lagrangian.at(table, lagrangian.prices.raised(table.net, share)).choice) is not None:
            break
    if incumbent.choice is not None:
        limit = (lagrangian.bound - incumbent.value) * min(1.0, 20 / len(table.net.prb))
        incumbent.offer(greedy.improve(lagrangian, incumbent.choice, limit))


def _search(root: Lagrangian, incumbent: Incumbent, options: Options) -> str | None:
    """Each round allows more pairs a stage. Says what was last handed to HiGHS, if anything."""
    by_cell = ByCell(root, incumbent)
    if by_cell.efforts == 1:  # then this nearly always ends it
        incumbent.tighten(by_cell.run(options, PAIRS_PER_STAGE[0], incumbent.bound))
    if incumbent.done:
        return None
    searches: list[Search] = [FixedBits(root, incumbent), Surrogate(root, incumbent)]
    unlinked = Lagrangian.at(root.table, root.prices, links=False)
    if root.bound < unlinked.bound < root.bound + 3 * (root.bound - incumbent.value):  # the links hardly matter
        searches.append(ByOperator(unlinked, incumbent))
    searches.append(ByOperator(root, incumbent))
    if len(root.link_price) <= _MOST_LINKS_HELD:
        searches.append(ByOperatorAndLink(root, incumbent))
    searches.append(by_cell)
    tree, handover = Tree(root, incumbent), None
    for most_pairs in PAIRS_PER_STAGE:
        for search in searches:
            incumbent.tighten(search.run(options, most_pairs, incumbent.bound))
        if by_cell.efforts > 1:
            incumbent.tighten(tree.run(options, most_pairs))
        if incumbent.done or options.expired():
            break
        if most_pairs > PAIRS_PER_STAGE[0] and suits_highs(root, incumbent):
            handover = hand_over(root, incumbent, options, most_pairs // _PAIRS_PER_HIGHS_NODE)
    return handover
