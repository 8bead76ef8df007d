"""The order of work: multipliers, a greedy solution, ever wider searches of the core, and HiGHS for what is left."""

from contextlib import suppress

from cran_opt.algorithms.highs import borrowing_highs
from cran_opt.algorithms.pricing.master import PROHIBITIVE_PRICE, Multipliers
from cran_opt.algorithms.slicing import certificate, greedy
from cran_opt.algorithms.slicing.cells import with_whole_cells
from cran_opt.algorithms.slicing.fronts import GaveUp
from cran_opt.algorithms.slicing.handoff import AmongAlikeUsers, hand_over
from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.algorithms.slicing.multipliers import CONVERGED, ROUGH, ColumnGeneration
from cran_opt.algorithms.slicing.searches import ByCell, ByOperator, ByOperatorAndLink, FixedBits, Search
from cran_opt.algorithms.slicing.table import Table
from cran_opt.algorithms.slicing.turns import Searcher, Turn, take_turns
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Instance
from cran_opt.network.checker import verify
from cran_opt.system import interrupts

_MUCH_OF_THE_GAP = 0.2
_MOST_LINKS_IN_A_LABEL = 20  # with more, hardly any label dominates another


@interrupts.held()
@borrowing_highs()
def solve(instance: Instance, options: Options) -> Outcome:
    table = Table.of(instance)
    problem, incumbent = table.problem, Incumbent(table, options.gap, options.watch)
    if options.start is not None and (solution := table.choices.solution(options.start)) is not None:
        incumbent.offer(solution)
    columns = ColumnGeneration(table, incumbent)
    rough = columns.run(options, ROUGH)
    means = "the Lagrangian bound"
    if not incumbent.done and not options.expired():
        greedy.find_solution(rough, incumbent)
    if not incumbent.done and not options.expired():
        means += " and dynamic programming"
        _search(columns, incumbent, options)
    if not incumbent.done and not options.expired():
        hand_over(columns.run(options, CONVERGED), incumbent, options)
    if not incumbent.done and incumbent.solution is None:  # out of time, but any point is better than none
        incumbent.offer(Lagrangian.at(table, Multipliers.full(problem, PROHIBITIVE_PRICE)).solution)

    allocation = None if incumbent.solution is None else table.choices.allocation(incumbent.solution)
    # The checker lets a start overrun a budget by a little more than the search does.
    start = options.start
    if start and (not allocation or verify(instance, start).objective > problem.objective(incumbent.value)):
        allocation = start
    infeasible = incumbent.done and allocation is None
    return Outcome(
        message=incumbent.message(means, options),
        allocation=allocation,
        bound=incumbent.proven_bound,
        infeasible=infeasible,
        certificate=(certificate.of_infeasibility if infeasible else certificate.of_bound)(columns.best),
        solver=incumbent.handover and "highs",
        history=tuple(incumbent.history),
    )


def _search(columns: ColumnGeneration, incumbent: Incumbent, options: Options) -> None:
    by_cell = ByCell(columns.best, incumbent)
    if by_cell.efforts == 1:  # then this nearly always ends it
        Turn(by_cell).take(incumbent, options)
    if incumbent.done:
        return
    root = columns.run(options, CONVERGED)
    greedy.find_solution(root, incumbent)
    searches: list[Searcher] = [FixedBits(root, incumbent), *_unlinked(root, incumbent)]
    searches += [ByOperator(root, incumbent), AmongAlikeUsers(root, incumbent)]
    if len(root.link_multiplier) <= _MOST_LINKS_IN_A_LABEL and not root.reward.any():
        searches.append(ByOperatorAndLink(root, incumbent))
    if whole := _for_whole_cells(root, incumbent, options):
        searches.insert(0, ByCell(whole, incumbent))
    else:
        searches.append(ByCell(root, incumbent))
    take_turns(searches, incumbent, options)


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
