"""Timing a solve fairly, each in a process of its own, and writing the result into the manual."""

import resource
import statistics
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import cran_opt
from cran_opt import Instance
from cran_opt.core.model import Model
from cran_opt.methods.contract import DEFAULT_GAP, Options
from cran_opt.network.checker import verify
from cran_opt.system.atomic import write_text

PEER_SECONDS = 60.0
REPEATS = 5
BUILD_SECONDS = 5.0  # added to a peer's limit, since building its model is not counted
_MANUAL = Path(__file__).parent.parent / "docs" / "internals" / "benchmarks.md"


@dataclass(frozen=True)
class Run:
    seconds: float
    proven: bool
    objective: float | None
    bound: float | None
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g}" if self.proven else f"{self.seconds:.3g}*"


def megabytes() -> float:
    """The peak memory of this process."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux carries ru_maxrss over from the parent process
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def whole_solve(instance: Instance, method: str, gap: float, repeats: int) -> Run:
    """To the checked result, after a small solve has loaded the code. Each repeat gets a copy."""
    cran_opt.solve(cran_opt.generate(cells=1, prbs=(2,), distance=50), method)
    results = [cran_opt.solve(instance.replace(), method, gap=gap, time_limit=PEER_SECONDS) for _ in range(repeats)]
    last, seconds = results[-1], statistics.median(result.seconds for result in results)
    return Run(seconds, last.status == "optimal", last.objective, last.bound, megabytes())


def solver_alone(instance: Instance, solver: str, seconds: float, **settings: str) -> Run:
    """The solver's own time on the table MILP, or on a `form` of the MINLP. `seconds` covers the building too."""
    from cran_opt.algorithms.generic.pyomo_process import posed
    from cran_opt.algorithms.generic.pyomo_search import search

    options = Options(solver=solver, settings=settings)
    problem, back = posed(instance, options)
    outcome = back(search(problem, options, seconds, lambda _: None))
    value = verify(instance, outcome.allocation).objective if outcome.allocation else None
    done = value is not None and outcome.bound is not None and instance.proven(value, outcome.bound, DEFAULT_GAP)
    return Run(sum(row["solver_seconds"] for row in outcome.history), done, value, outcome.bound, megabytes())


def apart(measure: Callable[..., Any], *arguments: object) -> Any:
    """In a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def summary(label: str, ratios: Iterable[float]) -> tuple[object, ...]:
    values = list(ratios)
    return label, len(values), *(f"{x:,.1f}" for x in (statistics.geometric_mean(values), min(values), max(values)))


def require_agreement(instance: Model, runs: dict[str, Run], ours: str, peers: Iterable[str]) -> None:
    for a, b in (pair for peer in peers for pair in ((ours, peer), (peer, ours))):
        value, bound = runs[a].objective, runs[b].bound
        if value is not None and bound is not None and instance.gap(value, bound) < -DEFAULT_GAP:
            raise SystemExit(f"{a} has {value}, above the bound {bound} of {b}")


def write_section(heading: str, parts: Iterable[str]) -> None:
    """Rewrite one section of the manual's page, or add it."""
    before, _, rest = _MANUAL.read_text(encoding="utf-8").partition(heading)
    _, mark, after = rest.partition("\n## ")
    write_text(_MANUAL, "\n\n".join([before.rstrip(), heading, *parts]) + "\n" + mark + after)
