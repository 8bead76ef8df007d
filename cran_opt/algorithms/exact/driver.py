"""The order of work: prices, a greedy choice, ever wider searches, and HiGHS for whatever is left."""

from contextlib import suppress

import numpy as np

from cran_opt.algorithms.exact import greedy
from cran_opt.algorithms.exact.fronts import GaveUp
from cran_opt.algorithms.exact.handoff import finish_with_highs
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.exact.searches import ByCell, ByOperator, Search
from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.master import EffortPrices, Master
from cran_opt.algorithms.pricing.net import Net
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network.checker import verify
from cran_opt.network.instance import Instance

PAIRS_PER_STAGE = (2_000, 16_000, 128_000, 1_000_000)


def solve(instance: Instance, options: Options) -> Outcome:
    net = Net.of(instance)
    table = Table.of(net)
    incumbent = Incumbent(table, options.gap)
    if options.start is not None:
        incumbent.offer(table.choice(options.start))
    lagrangian = _find_prices(table, incumbent, options)
    means, solver = "prices", None
    if not incumbent.done and not options.expired():
        _first_choices(lagrangian, incumbent)
    if not incumbent.done and not options.expired():
        means = "prices and dynamic programming"
        _search(lagrangian, incumbent, options)
    if not incumbent.done and not options.expired():
        means, solver = finish_with_highs(lagrangian, incumbent, options), "highs"

    if incumbent.done:
        message = f"proven by {means}"
    else:
        message = "the time limit was reached" if options.expired() else f"not proven by {means}"
    allocation = None if incumbent.choice is None else net.allocation(*table.describe(incumbent.choice)[1:])
    # The checker lets a start overrun a budget by a little more than the search does.
    if options.start and (not allocation or verify(instance, options.start).objective > net.objective(incumbent.value)):
        allocation = options.start
    return Outcome(
        message=message,
        allocation=allocation,
        bound=net.objective(max(incumbent.bound, incumbent.value)),
        infeasible=incumbent.done and allocation is None,
        solver=solver,
        history=tuple(incumbent.history),
    )


def _find_prices(table: Table, incumbent: Incumbent, options: Options) -> Lagrangian:
    """The prices of the LP relaxation. The first trial is dear, so that it most likely gives a feasible choice."""
    net, master = table.net, Master(table.net)
    trial = best = Lagrangian.at(table, EffortPrices.full(net, 10.0))
    for _ in range(100 + 50 * len(net.gain)):
        best = min(best, trial, key=lambda lagrangian: lagrangian.bound)
        incumbent.offer(trial.choice)
        incumbent.tighten(trial.bound + trial.round_off)
        if incumbent.done or options.expired():
            break
        master.add(trial.value, trial.effort)
        mixture = master.solve(best.bound)
        if mixture is None or best.bound - mixture.value < 1e-6 + best.round_off:
            break
        trial = Lagrangian.at(table, _snapped(net, mixture.prices))
    return best


def _snapped(net: Net, prices: EffortPrices) -> EffortPrices:
    """Prices within round-off of the full price are set to it, so that those operators can share one total."""
    full = net.effort_cost + prices.cloud
    return EffortPrices(prices.cloud, np.where(prices.operator > full * (1 - 1e-9), full, prices.operator))


def _first_choices(lagrangian: Lagrangian, incumbent: Incumbent) -> None:
    """Raise the prices until their choice fits the cloud, then spend what it leaves."""
    table = lagrangian.table
    for share in (1e-4, 1e-3, 1e-2, 0.1, 1.0):
        if incumbent.offer(Lagrangian.at(table, lagrangian.prices.raised(table.net, share)).choice) is not None:
            break
    if incumbent.choice is not None:
        limit = (lagrangian.bound - incumbent.value) * min(1.0, 20 / len(table.net.prb))
        incumbent.offer(greedy.improve(lagrangian, incumbent.choice, limit))


def _search(lagrangian: Lagrangian, incumbent: Incumbent, options: Options) -> None:
    by_cell, table = ByCell(lagrangian, incumbent), lagrangian.table
    searches: list[Search] = [by_cell]
    for most_pairs in PAIRS_PER_STAGE:
        if by_cell.efforts > 1 and len(searches) == 1:
            searches = [
                ByOperator(lagrangian, incumbent, table.describe(lagrangian.choice)[2]),
                ByOperator(lagrangian, incumbent),
                by_cell,
            ]
            if lagrangian.link_price.any():
                searches.insert(1, ByOperator(Lagrangian.at(table, lagrangian.prices, links=False), incumbent))
        for search in searches:
            with suppress(GaveUp):
                search.run(options, most_pairs)
