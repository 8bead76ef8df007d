"""Run several methods on one instance, and hold each against the proven optimum and against the others."""

import logging
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import cast

from cran_opt.core.model import Model, require_model
from cran_opt.messages import InputError, listed, option, progress, unsaid
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec
from cran_opt.methods.registry import METHODS, PROVER, Method
from cran_opt.methods.result import Result
from cran_opt.methods.run import require_reach, require_suited
from cran_opt.network import Instance
from cran_opt.network.drops import generate
from cran_opt.system.interrupts import Interrupted
from cran_opt.verdicts.check import problem_of
from cran_opt.verdicts.comparison import UNIFORM, Comparison
from cran_opt.verdicts.jobs import DEFAULT_SECONDS, GENERIC, GENERIC_SECONDS, Job, plan, prover, seconds_of

_log = logging.getLogger(__name__)


def compare(
    instance: Model | None = None,
    methods: MethodSpec | Iterable[MethodSpec] | None = None,
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    repair: bool = False,
    **settings: str,
) -> Comparison:
    """Run several methods on one instance. `exact` runs in any case, because the gaps need it.

    Ctrl-C raises a KeyboardInterrupt whose attribute `result` is the comparison so far.

    Args:
        instance: An Instance, a ChoiceTable or an Uplink; by default a seeded drop of the paper's network.
        methods: Names such as "milp", "conic:ecos" or "file.py:function", or functions. By default all that fit.
        time_limit: Seconds for each method. Without it a built-in method gets a default, and a function no limit.
        gap: The relative gap, as a fraction, at which an answer counts as optimal.
        repair: Whether also to score each discrete answer after it is cut down to the limits, as its row's `repaired`.
        settings: The methods' own settings, such as form="printed". Each goes to the methods that have it.
    """
    every, seeded, limit = methods is None, instance is None, checked_limit(time_limit)
    instance = generate() if instance is None else require_model(instance)
    problem_of(instance, False, repair)
    chosen = _fitting_methods(instance) if methods is None else methods
    jobs = plan(chosen, limit, gap, settings, generic_seconds=GENERIC_SECONDS if every else DEFAULT_SECONDS)
    runner = _Runner(instance, jobs, every=every)
    if not every:
        runner.refuse_bad_choices()
    results, aside = runner.run_all(jobs), None
    if every and seeded and not runner.interrupted:  # the methods that cannot take the drop get a smaller one
        small = generate(cells=2, prbs=(1, 1, 1), distance=75, max_bits=6, cloud_mbips=1, fronthaul_mbps=4)
        left = [job for job in jobs if job.label in runner.skipped or job.label == PROVER["discrete"]]
        second = _Runner(small, left, every=True)
        aside, runner.interrupted = Comparison.of(small, second.run_all(left)), second.interrupted
    provers = [prover(problem, limit) for problem, name in PROVER.items() if _fits(METHODS[name], instance)]
    references = runner.run_all([one for one in provers if not any(job.method is one.method for job in jobs)])
    ran = [job for job in jobs if job.label in results]
    notes = _notes(ran, limit, [name for name in references if name == PROVER["discrete"]], runner.shared)
    uniform = None
    if not runner.interrupted and any(result.method == UNIFORM and result.verdict for result in results.values()):
        network = cast(Instance, instance)  # Algorithm 4 takes nothing else
        uniform = runner.solve(prover("discrete", limit), network.grouped(network.n_prbs))
    comparison = Comparison.of(instance, results, references=references, uniform=uniform, small=aside, repair=repair)
    comparison = replace(comparison, skipped=runner.skipped, notes=tuple(notes))
    if runner.interrupted:
        raise Interrupted(comparison)
    return comparison.with_parts(seconds_of(limit))


def _fits(method: Method, instance: Model) -> bool:
    try:
        require_suited(instance, method)
    except InputError:
        return False
    return True


def _fitting_methods(instance: Model) -> list[MethodSpec]:
    """The methods that are a generic solver's answer to a whole problem appear once for each solver."""
    return [
        f"{name}:{solver}" if solver else name
        for name, method in METHODS.items()
        if _fits(method, instance)
        for solver in (method.solvers if method.joint and len(method.solvers) > 1 else [None])
    ]


class _Runner:
    """Runs each job once. `shared` holds the relaxations whose one result went to the roundings.

    Where `every` method runs, one bar shows the progress, in place of the generic solvers' own lines.
    """

    def __init__(self, instance: Model, jobs: list[Job], *, every: bool) -> None:
        self.instance, self.jobs, self.every = instance, jobs, every
        self.interrupted = False
        self.skipped: dict[str, str] = {}
        self.shared: set[str] = set()
        self._done: dict[str, Result] = {}

    def refuse_bad_choices(self) -> None:
        """Before any time is spent: a solver that is named must exist, and some method must be within reach."""
        refusals = []
        for job in self.jobs:
            try:
                require_reach(self.instance, job.method)
            except InputError as refusal:
                refusals.append(refusal)
            else:
                job.method.on(self.instance).load(job.options)
        if len(refusals) == len(self.jobs):
            raise refusals[0]

    def run_all(self, jobs: list[Job]) -> dict[str, Result]:
        results = {}
        for job in progress(jobs, "methods", 0, len(jobs), delay=1, passing=True) if self.every else jobs:
            try:
                require_reach(self.instance, job.method)
                results[job.label] = self._run(job)
            except (InputError, ImportError) as refusal:
                self.skipped[job.label] = str(refusal)
            except KeyboardInterrupt:  # in a user's function, or a second time; the other results still stand
                self.interrupted, self.skipped[job.label] = True, "Ctrl-C stopped it"
        return results

    def solve(self, job: Job, instance: Model, start: Result | None = None) -> Result:
        try:
            return job.solve(instance, start)
        except Interrupted as stop:
            self.interrupted = True
            return stop.result

    def _run(self, job: Job) -> Result:
        if job.label not in self._done:
            start = self._relaxed_start(job)
            if self.interrupted:
                raise InputError("Ctrl-C came before its turn")
            _log.debug("running %s%s", job.label, f", for at most {job.time_limit:g} s" if job.time_limit else "")
            with unsaid() if self.every and job.method.name in GENERIC else nullcontext():
                self._done[job.label] = self.solve(job, self.instance, start)
        return self._done[job.label]

    def _relaxed_start(self, job: Job) -> Result | None:
        """The relaxed result that a rounding can reuse. As in `solve`, it may take half of the rounding's time."""
        if self.interrupted or not job.method.rounds:
            return None
        method, half = METHODS[job.settings["relaxation"]], job.time_limit and job.time_limit / 2
        listed_job = next((other for other in self.jobs if other.method is method), None)
        start = self._run(listed_job or Job(method.name, method, None, half))
        if start.allocation is None or (half and start.seconds > 1.1 * half):
            return None
        self.shared.add(method.name)
        return start


def _notes(jobs: list[Job], limit: float | None, references: list[str], shared: set[str]) -> list[str]:
    notes = [f"{listed(references)} also ran, to measure the gaps"] if references else []
    notes += [f"the time of a rounding includes that of {name}, whose result it rounds" for name in sorted(shared)]
    if limit:
        return [*notes, f"each method had {limit:g} s"]
    short = list(dict.fromkeys(job.method.name for job in jobs if job.time_limit == GENERIC_SECONDS))
    quick = f"{GENERIC_SECONDS:g} s for {listed(short)}, and " if short else ""
    others = f"{DEFAULT_SECONDS:g} s for each {'other ' if short else ''}built-in method"
    return [*notes, f"default time limit: {quick}{others}; {option('time_limit')} sets another"]
