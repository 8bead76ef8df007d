"""RA, the paper's one-time rounding and adjusting (section IV-C.2)."""

from functools import partial

import numpy as np

from cran_opt.algorithms.paper.round_grid import Descent, Grid, finished
from cran_opt.algorithms.paper.round_slices import WholeSlices, round_within_slices
from cran_opt.methods.contract import Options, Outcome
from cran_opt.network import Floats, Ints
from cran_opt.network.rates import nearest


def _round(grid: Grid, slices: WholeSlices, _: Options, rate: Floats, bits: Floats) -> Outcome:
    descent, remark = round_and_adjust(grid, slices, rate, bits)
    message = f"rounded to the nearest values, then lowered rates {descent.steps} times to fit the cloud{remark}"
    return finished(grid.instance, descent.allocation, descent.rows, message)


solve = partial(round_within_slices, rounding=_round)


def round_and_adjust(grid: Grid, slices: WholeSlices, rate: Floats, bits: Floats) -> tuple[Descent, str]:
    """Both phases, for all operators. The text is a remark if rounding down was not enough."""
    level, whole = nearest(grid.rates, rate), _round_bits(grid, bits, slices.budget)
    descent = _lower_rates(grid, level, whole, slices.cloud)
    if descent.fits.all():
        return descent, ""
    stranded = ~descent.fits[grid.prbs.owner]
    whole = np.where(stranded, slices.refuge, whole)
    level = np.where(stranded, np.maximum(level, grid.efforts(whole).argmin(axis=1)), level)
    names = ", ".join(grid.instance.operators[o].name for o in np.flatnonzero(~descent.fits))
    remark = f"; rounding down could not fit operator {names}, whose bits were placed for least effort instead"
    return _lower_rates(grid, level, whole, slices.cloud), remark


def _round_bits(grid: Grid, bits: Floats, budget: Floats) -> Floats:
    """The nearest whole bits. Every bit weighs the same in (17d), so those rounded up furthest go down first."""
    prbs = grid.prbs
    whole = np.clip(np.round(bits), grid.fewest, prbs.bits_high)
    excess = (prbs.per_group(whole) - budget).astype(int)
    for group in np.flatnonzero(excess > 0):
        here = np.flatnonzero(prbs.group == group)
        for _ in range(excess[group]):
            raised = np.where(whole[here] > grid.fewest[here], whole[here] - bits[here], -np.inf)
            whole[here[raised.argmax()]] -= 1
    return whole


def _lower_rates(grid: Grid, level: Ints, bits: Floats, cloud: Floats) -> Descent:
    """Mend (17c), then (17b) by the steps that save most effort."""
    return grid.step_down(np.minimum(level, grid.top_level(bits)), bits, cloud, lambda _, saving: saving)
