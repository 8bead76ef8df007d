"""Rates as people give them: MCS indices, or table values rounded for print."""

from decimal import Decimal

import numpy as np

from cran_opt.core.tolerances import TOLERANCE
from cran_opt.messages import InputError, Place, first_few, notice, option
from cran_opt.network import Floats, Instance
from cran_opt.network.rates import LTE_TBS_INDEX_OF_MCS, RATE_TABLES

MCS_INDICES = ("i_tbs", "i_mcs")
_SINGLE_PRECISION = 2.0**-23


def rates_of_mcs(
    mcs: Floats, bits: Floats, instance: Instance, first: int | None, kind: str | None, place: Place
) -> Floats:
    """The rate of each index of this `kind`. A PRB with 0 bits is idle if its index is -1, 0 or the first."""
    table, start, from_one = np.array(instance.rate_table), first or 0, option("first_mcs", 1)
    lte = instance.rate_table == RATE_TABLES["lte"]  # NR's tables are listed by I_MCS already
    advice = f"; if they are the uplink's I_MCS, give {option('mcs_index', 'i_mcs')}" * (
        lte and kind not in MCS_INDICES
    )
    if lte and kind == "i_mcs":
        table = table[list(LTE_TBS_INDEX_OF_MCS)]
    idle = (bits == 0) & np.isin(mcs, (-1, 0, start))
    for at in np.flatnonzero(~idle & ~np.isin(mcs, np.arange(len(table)) + start))[:1]:
        hint = f"; if they count from 1, give {from_one}" if first is None and mcs[at] == len(table) else ""
        span = f"{start} to {len(table) - 1 + start}"
        raise InputError(f"{place(at)}: the MCS index is {mcs[at]:g}, but the table has {span}{hint}{advice}")
    if advice:
        notice(f"MCS indices are taken as I_TBS, the row of the LTE table{advice}")
    if first is None:
        notice(f"MCS indices are taken to count from 0, which is the rate {table[0]:.4g}; otherwise give {from_one}")
    return np.where(idle, 0.0, table[np.where(idle, 0, mcs - start).astype(int)])


def snapped(values: Floats, instance: Instance, scale: float = 1.0) -> Floats:
    """`values` / `scale`, with each that is the rounding of exactly one table rate replaced by that rate."""
    table, rate = instance.rate_set * scale, values / scale
    distinct, inverse = np.unique(values, return_inverse=True)
    on_table = _count_within(table, distinct, np.full(len(distinct), TOLERANCE * scale)) > 0
    reach = np.where(on_table, TOLERANCE * scale, _reach(distinct) * (1 + 1e-9))
    count = np.where(on_table | (distinct <= 0), 0, _count_within(table, distinct, reach))
    target = instance.rate_set[np.minimum(np.searchsorted(table, distinct - reach), len(table) - 1)]
    single, several = np.flatnonzero(count == 1), distinct[count > 1]
    if len(single):
        pairs = first_few((f"{distinct[i]:.9g} as {target[i] * scale:.10g}" for i in single), len(single), 3)
        notice(f"{(count == 1)[inverse].sum():,} rates are taken as rounded values of the rate table: {pairs}")
    if len(several):
        where = first_few((f"{value:g}" for value in several), len(several))
        notice(f"the rate {where} could be a rounding of two table values, and is left as it is: print more digits")
    return np.where(((count == 1) | (on_table & (scale != 1)))[inverse], target[inverse], rate)


def doubt_indices(rate: Floats, instance: Instance) -> None:
    used = rate[rate > 0]
    if len(used) and (used == np.round(used)).all() and not np.isin(used, instance.rate_set).all():
        notice(f"every rate is a whole number; if these are MCS indices, give {option('first_mcs', 0)} or 1")


def _count_within(table: Floats, values: Floats, reach: Floats) -> np.ndarray:
    return np.searchsorted(table, values + reach, "right") - np.searchsorted(table, values - reach)


def _reach(values: Floats) -> Floats:
    """How far each value may lie from the number that was printed.

    A short value proves little, since 2.5 may mean 2.500. So the file's longest value sets the precision, in decimals
    (at least two) or significant digits (at least three). A value with three decimals may also stand on its own.
    """
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    stored_single = bool((single == values).all())
    digits = [Decimal(str(value)).normalize() for value in (single if stored_single else values)]
    decimals = np.array([-int(number.as_tuple().exponent) for number in digits])
    magnitude = np.array([number.adjusted() for number in digits])
    significant = (decimals + magnitude + 1).max()
    places = np.full(len(values), np.inf)
    if decimals.max() >= 2:
        places[:] = decimals.max()
    if significant >= 3:
        places = np.minimum(places, np.maximum(significant - 1 - magnitude, 2))
    places = np.where(decimals >= 3, np.minimum(places, decimals), places)
    return 0.5 * 10.0**-places + stored_single * _SINGLE_PRECISION * np.abs(values)
