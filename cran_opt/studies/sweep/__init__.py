"""Monte Carlo sweeps that resume, on this machine's cores or on a Dask cluster.

Worker processes import this package, so what only the end of a sweep needs is imported there.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cran_opt.methods.lookup import MethodSpec
    from cran_opt.studies.sweep.outcome import Sweep
    from cran_opt.studies.sweep.study import StudySpec


def sweep(
    study: StudySpec,
    out: str | os.PathLike[str],
    *,
    methods: Sequence[MethodSpec] = (),
    drops: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run a study, or what is left of it, and write its tables, plots and report.html into the folder `out`.

    `study` is a TOML file, or a dictionary with the same keys. `methods` join the study's own and may be functions;
    `drops` replaces its number of drops. `jobs` is the number of worker processes, by default one for each core.
    With `scheduler`, the address of a Dask scheduler, the runs go to that cluster.
    """
    from cran_opt.studies.sweep.engine import claimed, complete
    from cran_opt.studies.sweep.outcome import Sweep
    from cran_opt.studies.sweep.pools import open_pool
    from cran_opt.studies.sweep.study import read_study

    more = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    plan, folder = read_study(study, methods=more, drops=drops), Path(out)
    with open_pool(jobs, scheduler) as pool, claimed(plan, folder) as store:
        complete(plan, store, pool, folder)
        pool.close()

        from cran_opt.studies.sweep.report import write_report

        done = Sweep.of(plan, store, folder)
        write_report(done)
    return done
