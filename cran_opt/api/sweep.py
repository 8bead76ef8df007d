"""`cran_opt.sweep`."""

import os
from collections.abc import Sequence
from pathlib import Path

from cran_opt.messages import checks_keywords, option
from cran_opt.methods.lookup import MethodSpec
from cran_opt.report.sweep_page import write_report
from cran_opt.sweeps.engine import claimed, complete, open_pool
from cran_opt.sweeps.pools import warn_of_copies, worker_count
from cran_opt.sweeps.study import StudySpec, read_study
from cran_opt.sweeps.sweep import Sweep


@checks_keywords
def sweep(
    study: StudySpec,
    out: str | os.PathLike[str],
    *,
    methods: Sequence[MethodSpec] = (),
    drops: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run a study, or what is left of it, and write its tables, plots and report.html.

    Args:
        study: A TOML file, or a dictionary with the same keys.
        out: The folder for the results. Give it again to resume.
        methods: Methods to run besides the study's own. They may be functions.
        drops: The number of drops at each point, in place of the study's.
        jobs: The number of runs at a time, by default one for each core. Your own methods then run in order, in one
            process.
        scheduler: The address of a Dask scheduler, to run on that cluster.
    """
    more = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    plan, folder = read_study(study, methods=more, drops=drops), Path(out)
    if scheduler is not None or (jobs is not None and worker_count(jobs) > 1):
        warn_of_copies(plan.entries, option("jobs" if scheduler is None else "scheduler"))
    with open_pool(jobs, scheduler) as pool, claimed(plan, folder) as ledger:
        complete(ledger, pool)
        pool.close()
        done = Sweep(ledger)
        write_report(done)
    return done
