"""Rates as people give them: MCS indices, or table values rounded for print or to a short floating-point type."""

from decimal import Decimal

import numpy as np

from cran_opt.core.tolerances import TOLERANCE
from cran_opt.messages import InputError, Place, first_few, notice, option
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.allocation import with_nearest_slices, with_slices
from cran_opt.network.rates import RATE_TABLES, mcs_rates, on_offer

MCS_INDICES = ("i_tbs", "i_mcs")
_SINGLE_PRECISION = 2.0**-23
_HALF_PRECISIONS = (2.0**-8, 2.0**-11)  # the relative rounding errors of bfloat16 and float16


def rates_of_mcs(
    mcs: Floats, bits: Floats, instance: Instance, first: int | None, kind: str | None, place: Place
) -> Floats:
    """The rate of each index of this `kind`. A PRB with 0 bits is idle if its index is -1, 0 or the first."""
    table, start, from_one = mcs_rates(instance.rates, i_mcs=kind == "i_mcs"), first or 0, option("first_mcs", 1)
    lte = tuple(mcs_rates(instance.rates)) == RATE_TABLES["lte"]  # NR's tables are listed by I_MCS already
    unsaid = lte and kind not in MCS_INDICES
    advice = f"; if they are the uplink's I_MCS, give {option('mcs_index', 'i_mcs')}" if unsaid else ""
    idle = (bits == 0) & np.isin(mcs, (-1, 0, start))
    if (unlisted := ~idle & ~np.isin(mcs, np.arange(len(table)) + start)).any():
        at = int(unlisted.argmax())
        hint = f"; if they count from 1, give {from_one}" if first is None and mcs[at] == len(table) else ""
        span = f"{start} to {len(table) - 1 + start}"
        raise InputError(f"{place(at)}: the MCS index is {mcs[at]:g}, but the table has {span}{hint}{advice}")
    if advice:
        notice(f"MCS indices are taken as I_TBS, the row of the LTE table{advice}")
    if first is None:
        notice(f"MCS indices are taken to count from 0, which is the rate {table[0]:.4g}; otherwise give {from_one}")
    return on_offer(np.where(idle, 0.0, table[np.where(idle, 0, mcs - start).astype(int)]), instance.rate_set, place)


def snapped(values: Floats, instance: Instance, scale: float = 1.0) -> Floats:
    """`values` / `scale`, with each that is the rounding of exactly one table rate replaced by that rate."""
    table, rate = instance.rate_set * scale, values / scale
    if scale == 1 and np.isin(values[values != 0], table).all():
        return values
    distinct, inverse = np.unique(values, return_inverse=True)
    on_table = _count_within(table, distinct, np.full(len(distinct), TOLERANCE * scale)) > 0
    reach = np.where(on_table, TOLERANCE * scale, _reach(distinct, distinct[~on_table]) * (1 + 1e-9))
    count = np.where(on_table | (distinct <= 0), 0, _count_within(table, distinct, reach))
    target = instance.rate_set[np.minimum(np.searchsorted(table, distinct - reach), len(table) - 1)]
    single, several = np.flatnonzero(count == 1), distinct[count > 1]
    if len(single):
        pairs = first_few((f"{distinct[i]:.9g} as {target[i] * scale:.10g}" for i in single), len(single), 3)
        notice(f"{(count == 1)[inverse].sum():,} rates are taken as rounded values of the rate table: {pairs}")
    if len(several):
        where = first_few((f"{value:g}" for value in several), len(several))
        notice(f"the rate {where} could be a rounding of two table values, and is left as it is: print more digits")
    rate = np.where(((count == 1) | (on_table & (scale != 1)))[inverse], target[inverse], rate)
    used = rate[rate > 0]
    if len(used) and (used == np.round(used)).all() and not np.isin(used, instance.rate_set).all():
        notice(f"every rate is a whole number; if these are MCS indices, give {option('first_mcs', 0)} or 1")
    return rate


def with_snapped_slices(instance: Instance, allocation: Allocation) -> Allocation:
    """Slices that were held in single precision are moved by its rounding error, if that makes them fit."""
    slices = {key: getattr(allocation, key) for key in ("cloud_mbips", "fronthaul_mbps")}
    for key, given in slices.items():
        if given is not None and _held_single(given) and (given != given.round(4)).any():
            whole = with_slices(instance, allocation)
            assert whole.cloud_mbips is not None and whole.fronthaul_mbps is not None
            fitted = getattr(with_nearest_slices(instance, whole, whole.cloud_mbips, whole.fronthaul_mbps), key)
            if (np.abs(fitted - given) <= _SINGLE_PRECISION * given.sum(axis=0)).all():
                slices[key] = fitted
    return Allocation(allocation.rate, allocation.bits, **slices)


def _held_single(values: Floats) -> bool:
    """Whether each is a number of single precision, as it stands or as its shortest digits."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return bool((single == values).all() or (single.astype(str).astype(float) == values).all())


def _count_within(table: Floats, values: Floats, reach: Floats) -> np.ndarray:
    return np.searchsorted(table, values + reach, "right") - np.searchsorted(table, values - reach)


def _reach(values: Floats, strays: Floats) -> Floats:
    """How far each value may lie from the number that was printed or stored. The `strays` are off the table.

    A short value proves little, since 2.5 may mean 2.500. So the file's longest value sets the precision, in decimals
    (at least two) or significant digits (at least three). A value with three decimals may also stand on its own.
    """
    for precision in _HALF_PRECISIONS:
        if (np.frexp(values)[0] / precision % 1 == 0).all() and (strays != strays.round(4)).any():
            return precision * np.abs(values)
    single = _held_single(values)
    digits = [Decimal(str(value)).normalize() for value in (values.astype(np.float32) if single else values)]
    decimals = np.array([-int(number.as_tuple().exponent) for number in digits])
    magnitude = np.array([number.adjusted() for number in digits])
    significant = (decimals + magnitude + 1).max()
    places = np.full(len(values), np.inf)
    if decimals.max() >= 2:
        places[:] = decimals.max()
    if significant >= 3:
        places = np.minimum(places, np.maximum(significant - 1 - magnitude, 2))
    places = np.where(decimals >= 3, np.minimum(places, decimals), places)
    return 0.5 * 10.0**-places + single * _SINGLE_PRECISION * np.abs(values)
