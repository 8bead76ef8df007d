"""Measured SINRs: their unit, their gaps, and the numbers that logs use to mark gaps."""

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats.numerals import GAP_WORDS, marker_value, plain
from cran_opt.files.formats.options import UNITS, ReadOptions
from cran_opt.files.formats.slots import Fault, Refuse, refuse_file
from cran_opt.messages import InputError, Mendable, Place, first_few, notice, number, option
from cran_opt.network import Floats, Ints, Mask, limits
from cran_opt.network.arrays import decibels, doubt_sinr

_SENTINEL_DB = -90.0  # no receiver reports a round SINR this low
_LINEAR_CODES = (999, 9999, 99999, 999999, 65535)
_NINES_DB = (-99.9, -99.99, -99.999)
_APART_DB = 25.0
_NEAR_ZERO_DB = 3.0
_SPIKE = 3  # a value that is this many times as common as its neighbours stands out


def if_marker(value: float | np.floating) -> str:
    """What to do about a number that may stand for a gap."""
    declaring = option("missing", f"{value:.10g}")
    return f"if it marks a missing reading, declare it with {declaring} and add {option('skip_missing', True)}"


def of_document(place: str, value: object, options: ReadOptions) -> float:
    """An entry of a JSON or TOML list, with NaN for a gap."""
    if value is None or (isinstance(value, str) and plain(value) in {*GAP_WORDS, *map(plain, options.missing)}):
        return np.nan
    return value if isinstance(value, float) else number(place, value, least=-1e15)


def marked(values: NDArray[np.inexact], options: ReadOptions) -> Mask:
    """Where `values` are NaN or a declared marker."""
    with np.errstate(over="ignore"):
        markers = np.array([marker_value(marker) for marker in options.missing]).astype(values.dtype)
    return np.isnan(values) | np.isin(values, markers)


def kept(gaps: Mask, describe: Place, options: ReadOptions, noun: str = "PRBs", refuse: Refuse = refuse_file) -> Ints:
    """The PRBs that remain. Gaps are an error unless the user has asked to skip them, and are named either way."""

    def where(rows: Ints) -> str:
        return first_few(map(describe, rows), len(rows))

    if not options.skip_missing:
        advice = f"fill it in, or leave such {noun} out with {option('skip_missing', True)}"
        refuse(gaps, lambda rows: Mendable(f"missing reading: {where(rows)}; {advice}", skip_missing=True))
    elif gaps.all():
        raise InputError(f"every reading is missing: {where(np.flatnonzero(gaps))}")
    elif gaps.any():
        notice(f"skipped {gaps.sum():,} of {len(gaps):,} {noun} for a missing reading: {where(np.flatnonzero(gaps))}")
    return np.flatnonzero(~gaps)


def unit_of(role: str, name: str, stated: str | None, options: ReadOptions) -> str | None:
    """The unit that the user gives or else the file states."""
    unit = options.units.get(role, stated)
    if unit is not None and unit not in UNITS[role]:
        raise InputError(f"{name} is in {unit}, but {role} takes {' or '.join(UNITS[role])}: see {option('units')}")
    if stated and unit != stated:
        notice(f"{name} is read as {unit}, as asked, although the file says {stated}")
    return unit


def linear(values: Floats, unit: str | None) -> Floats:
    """Powers as a plain ratio, or in W."""
    with np.errstate(over="ignore"):
        plain = 10 ** (values / 10) if unit in ("db", "dbw", "dbm") else values**2 if unit == "amplitude" else values
    return plain / 1000 if unit in ("mw", "dbm") else plain


def sinr_in_db(
    name: str,
    values: Floats,
    unit: str | None,
    place: Place,
    options: ReadOptions,
    *,
    trusted: bool = False,
    refuse: Refuse = refuse_file,
) -> Floats:
    """Checked SINRs in dB, with NaN for a gap. With no `unit` they are linear. A `trusted` file has no markers."""

    def fault(cause: str, **remedy: str) -> Fault:
        return lambda rows: Mendable(suspect(name, values, place, rows, cause), **remedy)

    refuse(np.isinf(values), fault("but must be finite"))
    values, in_db = np.where(np.isinf(values), np.nan, values), option("units", "db")
    negative = f"but a linear SINR cannot be negative: if these are decibels, give {in_db}"
    if unit is None:  # the doubt is about every slot
        refuse_file(values < 0, fault(negative, units="db"))
        hint = "" if (values >= 60).any() else ", yet all are below 60, as decibels would be"
        notice(f"{name} states no unit and is taken as linear{hint}; {in_db} or {option('units', 'linear')} settles it")
    refuse((values < 0) & (unit != "db"), fault(negative))
    sinr_db, most = values if unit == "db" else decibels(values), limits.MOST_SINR_DB
    refuse(np.abs(sinr_db) > most, fault(f"beyond \u00b1{most:g} dB: check the unit ({option('units')})"))
    if not (options.no_markers or (trusted and unit == "db")):
        rounded = (values == values.round()) | np.isin(values.astype(np.float32), np.array(_NINES_DB, np.float32))
        code = f"which looks like a code for no reading ({option('missing', 'none')} says that it is real)"
        refuse((values <= _SENTINEL_DB) & (values > -most) & rounded & (unit == "db"), fault(code))
        doubts = _odd_decibels(values) if unit == "db" else {"like a code": np.isin(values, _LINEAR_CODES)}
        for cause, odd in doubts.items():
            if odd.any():
                notice(suspect(name, values, place, np.flatnonzero(odd), cause))
    doubt_sinr(sinr_db, place)
    return sinr_db


def doubt_gain_markers(name: str, gain_db: Floats, place: Place) -> None:
    """A gain of -101 dB may be true, so only a round value that recurs among fractional ones is suspect."""
    there = np.isfinite(gain_db)
    refuse_file(there & (gain_db < -400), lambda at: InputError(suspect(name, gain_db, place, at, "in dB")))
    whole = gain_db[there & (gain_db == gain_db.round())]
    low, counts = np.unique(whole[whole <= _SENTINEL_DB], return_counts=True)
    if len(low) and len(whole) < there.sum():
        value = low[counts.argmax()]
        if counts.max() > len(whole) / 2 or value == gain_db[there].min():
            notice(suspect(name, gain_db, place, np.flatnonzero(gain_db == value), f"exactly {value:g} dB"))


def _odd_decibels(values: Floats) -> dict[str, Mask]:
    """A whole number far below the rest, and zeros that are far more common than the values around them."""
    lowest, zeros = np.nan_to_num(values, nan=np.inf).min(), values == 0
    alone = -60 <= lowest <= -30 and lowest.is_integer() and values[values > lowest].min(initial=0) > lowest + _APART_DB
    _, near = np.unique(values[~zeros & (np.abs(values) <= _NEAR_ZERO_DB)], return_counts=True)
    spike = zeros.sum() > max(_SPIKE * near.max(initial=0), 1)
    return {"far below the rest": (values == lowest) & alone, f"exactly 0 dB in {zeros.sum():,} places": zeros & spike}


def suspect(name: str, values: Floats, place: Place, rows: Ints, cause: str) -> str:
    value, more = values.flat[rows[0]], f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    return f"{place(rows[0])}: {name} is {value:.10g}{more}, {cause}; {if_marker(value)}"
