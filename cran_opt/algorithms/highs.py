"""What every route shares in its use of HiGHS."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy

from cran_opt.methods.contract import Options

_USUAL_TOLERANCE = 1e-6


@contextmanager
def borrowing_highs() -> Iterator[None]:
    """The first HiGHS run in a thread fixes its number of threads. Undo that, or the user's own model cannot choose."""
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(False)


def run_warily(highs: highspy.Highs, options: Options) -> highspy.HighsModelStatus:
    """Its presolve and tight tolerances have wrongly found MILPs infeasible, so that must hold without them too."""
    highs.setOptionValue("time_limit", options.remaining())
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("mip_feasibility_tolerance", _USUAL_TOLERANCE)
        highs.setOptionValue("time_limit", options.remaining())  # each run counts from 0
        highs.run()
    return highs.getModelStatus()
