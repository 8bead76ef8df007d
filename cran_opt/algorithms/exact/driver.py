"""The order of work: multipliers, a greedy solution, ever wider searches of the core, and HiGHS for what is left."""

import logging
from contextlib import suppress

from cran_opt.algorithms.exact import greedy
from cran_opt.algorithms.exact.cells import with_whole_cells
from cran_opt.algorithms.exact.fronts import GaveUp
from cran_opt.algorithms.exact.handoff import hand_over, suits_highs
from cran_opt.algorithms.exact.incumbent import Incumbent
from cran_opt.algorithms.exact.lagrangian import Lagrangian
from cran_opt.algorithms.exact.multipliers import CONVERGED, ROUGH, ColumnGeneration
from cran_opt.algorithms.exact.searches import ByCell, ByOperator, ByOperatorAndLink, FixedBits, Search, Surrogate
from cran_opt.algorithms.exact.table import Table
from cran_opt.algorithms.pricing.master import borrowing_highs
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Instance
from cran_opt.network.checker import verify
from cran_opt.system import interrupts

EXTENSIONS_PER_STAGE = (2_000, 16_000, 128_000, 1_000_000)  # what a search may use, round by round
_EXTENSIONS_PER_HIGHS_NODE = 20  # gives HiGHS about as long as the round took
_MUCH_OF_THE_GAP = 0.2
_MOST_LINKS_IN_A_LABEL = 20  # with more, hardly any label dominates another

_log = logging.getLogger(__name__)


@interrupts.held()
@borrowing_highs()
def solve(instance: Instance, options: Options) -> Outcome:
    table = Table.of(instance)
    problem, incumbent = table.problem, Incumbent(table, options.gap)
    if options.start is not None and (solution := table.choices.solution(options.start)) is not None:
        incumbent.offer(solution)
    columns = ColumnGeneration(table, incumbent)
    rough = columns.run(options, ROUGH)
    means, handover = "the Lagrangian bound", None
    if not incumbent.done and not options.expired():
        greedy.find_solution(rough, incumbent)
    if not incumbent.done and not options.expired():
        means, handover = "the Lagrangian bound and dynamic programming", _search(columns, incumbent, options)
    if not incumbent.done and not options.expired():
        _log.info("exact: a hard instance, so HiGHS takes over; a time limit or a wider gap ends it sooner")
        handover = hand_over(columns.run(options, CONVERGED), incumbent, options)

    if incumbent.done:
        message = f"proven by {means}"
    else:
        message = "the time limit was reached" if options.expired() else f"not proven by {means}"
    allocation = None if incumbent.solution is None else table.choices.allocation(incumbent.solution)
    # The checker lets a start overrun a budget by a little more than the search does.
    start = options.start
    if start and (not allocation or verify(instance, start).objective > problem.objective(incumbent.value)):
        allocation = start
    return Outcome(
        message=f"{message}, with {handover}" if handover else message,
        allocation=allocation,
        bound=problem.objective(max(incumbent.bound, incumbent.value)),
        infeasible=incumbent.done and allocation is None,
        solver=handover and "highs",
        history=tuple(incumbent.history),
    )


def _search(columns: ColumnGeneration, incumbent: Incumbent, options: Options) -> str | None:
    """The searches take turns, with more room in each round. Says what was last handed to HiGHS, if anything."""
    by_cell = ByCell(columns.run(options, ROUGH), incumbent)
    if by_cell.efforts == 1:  # then this nearly always ends it
        by_cell.run(options, EXTENSIONS_PER_STAGE[0])
    if incumbent.done:
        return None
    root = columns.run(options, CONVERGED)
    greedy.find_solution(root, incumbent)
    searches = [FixedBits(root, incumbent), Surrogate(root, incumbent), *_unlinked(root, incumbent)]
    searches.append(ByOperator(root, incumbent))
    if len(root.link_multiplier) <= _MOST_LINKS_IN_A_LABEL and not root.reward.any():
        searches.append(ByOperatorAndLink(root, incumbent))
    if whole := _for_whole_cells(root, incumbent, options):
        searches.insert(0, ByCell(whole, incumbent))
    else:
        searches.append(ByCell(root, incumbent))
    handover = None
    for most in EXTENSIONS_PER_STAGE:
        for search in searches:
            search.run(options, most)
        if incumbent.done or options.expired():
            break
        if most > EXTENSIONS_PER_STAGE[0] and suits_highs(root, incumbent):
            handover = hand_over(root, incumbent, options, most // _EXTENSIONS_PER_HIGHS_NODE)
    return handover


def _for_whole_cells(root: Lagrangian, incumbent: Incumbent, options: Options) -> Lagrangian | None:
    """The multipliers that suit the search by cell best, if whole choices in the links explain much of the gap."""
    if incumbent.done or root.shortfall.sum() < _MUCH_OF_THE_GAP * (root.bound - incumbent.value):
        return None
    with suppress(GaveUp):
        best = ColumnGeneration(root.table, incumbent, with_whole_cells).run(options, ROUGH)
        return Lagrangian.at(root.table, best.multipliers)
    return None


def _unlinked(root: Lagrangian, incumbent: Incumbent) -> list[Search]:
    """A search that ignores the links, if they hardly matter. Without their multipliers, more labels tie."""
    unlinked = Lagrangian.at(root.table, root.multipliers, links=False)
    hardly = root.bound < unlinked.bound < root.bound + 3 * (root.bound - incumbent.value)
    return [ByOperator(unlinked, incumbent)] if hardly else []
