"""Searches take turns with growing room. Each gets about the same work, but one that is closing the gap goes on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from cran_opt.algorithms.slicing.incumbent import Incumbent
from cran_opt.methods.contract import Options

EXTENSIONS_PER_STAGE = (2_000, 8_000, 32_000, 128_000, 512_000, 1_000_000)  # what a search may use, run by run
_GROWTH = 4  # of the cost from one run to the next
_GOOD_PROGRESS = 0.4  # of the gap


class Searcher(Protocol):
    first_cost: int
    exhausted: bool

    def run(self, options: Options, most_extensions: int) -> int: ...


@dataclass
class Turn:
    """`due` is what the search will have cost after its next run. Costs are counted, not timed, so runs repeat."""

    search: Searcher
    runs: int = 0
    spent: int = 0
    due: int = 0

    @property
    def over(self) -> bool:
        return self.search.exhausted or self.runs == len(EXTENSIONS_PER_STAGE)

    def take(self, incumbent: Incumbent, options: Options) -> None:
        while not (self.over or incumbent.done or options.expired()):
            gap = incumbent.bound - incumbent.value
            cost = self.search.run(options, EXTENSIONS_PER_STAGE[self.runs])
            self.runs, self.spent, self.due = self.runs + 1, self.spent + cost, self.spent + (1 + _GROWTH) * cost
            if incumbent.bound - incumbent.value > (1 - _GOOD_PROGRESS) * gap:
                return


def take_turns(searches: Iterable[Searcher], incumbent: Incumbent, options: Options) -> None:
    turns = [Turn(search, due=search.first_cost) for search in searches]
    while (turns := [turn for turn in turns if not turn.over]) and not (incumbent.done or options.expired()):
        min(turns, key=lambda turn: turn.due).take(incumbent, options)
