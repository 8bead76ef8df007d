"""Measured SINRs: their unit, their gaps, and the numbers that logs use to mark gaps."""

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats.numerals import GAP_WORDS, marker_value, plain
from cran_opt.files.formats.options import UNITS, ReadOptions
from cran_opt.files.formats.slots import Fault, Refuse, refuse_file
from cran_opt.messages import InputError, Mendable, Place, first_few, notice, number, option, show
from cran_opt.network import Floats, Ints, Mask, limits
from cran_opt.network.arrays import decibels, doubt_sinr

_SENTINEL_DB = -90.0  # no receiver reports a round SINR this low
_LINEAR_CODES = (999, 9999, 99999, 999999, 65535)
_OUTLIER_DB = 25.0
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
    """Checked SINRs in dB. With no `unit` they are linear. In a `trusted` file, a low value only draws a warning.

    A gap is NaN, and stays so.
    """

    def fault(cause: str, afterword: str = "", **remedy: str) -> Fault:
        def error(rows: Ints) -> InputError:
            value, more = values[rows[0]], f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            return Mendable(
                f"{place(rows[0])}: {name} is {value:.10g}{more}, {cause}; {if_marker(value)}{afterword}", **remedy
            )

        return error

    refuse(np.isinf(values), fault("but must be finite"))
    values = np.where(np.isinf(values), np.nan, values)
    if unit != "db":
        in_db, linear = option("units", "db"), option("units", "linear")
        cause = f"but a linear SINR cannot be negative: if these are decibels, give {in_db}"
        if unit is None:  # the doubt is about every slot
            refuse_file(values < 0, fault(cause, units="db"))
            hint = "" if (values >= 60).any() else ", yet all are below 60, as decibels would be"
            notice(f"{name} states no unit and is taken as linear{hint}; {in_db} or {linear} settles it")
        refuse(values < 0, fault(cause))
    sinr_db = values if unit == "db" else decibels(values)
    beyond = f"beyond \u00b1{limits.MOST_SINR_DB:g} dB: check the unit ({option('units')})"
    refuse(np.abs(sinr_db) > limits.MOST_SINR_DB, fault(beyond))
    if unit == "db" and not (trusted or options.no_markers):
        code = (values <= _SENTINEL_DB) & (values > -limits.MOST_SINR_DB) & _round(values)
        real = f"; if it is a real value, give {option('missing', 'none')}"
        refuse(code, fault("which looks like a code for no reading", real))
        _doubt_outlier(name, values, place)
        _doubt_zeros(name, values, place)
    elif unit != "db" and not options.no_markers and (nines := np.isin(values, _LINEAR_CODES)).any():
        at = nines.argmax()
        notice(f"{place(at)}: {name} is {values[at]:g}; {if_marker(values[at])}")
    doubt_sinr(sinr_db, place)
    return sinr_db


def doubt_gain_markers(name: str, gain_db: Floats, place: Place) -> None:
    """A gain of -101 dB may be true, so only a round value that recurs among fractional ones is suspect."""
    finite = gain_db[np.isfinite(gain_db)]
    if (finite < -400).any():
        at = int(np.argmax(np.isfinite(gain_db) & (gain_db < -400)))
        value = gain_db.flat[at]
        raise InputError(f"{place(at)} is {value:g} dB; {if_marker(value)}")
    whole = finite[finite == np.round(finite)]
    suspects, counts = np.unique(whole[whole <= _SENTINEL_DB], return_counts=True)
    if len(suspects) and len(whole) < len(finite):
        worst = counts.argmax()
        if counts[worst] > len(whole) / 2 or suspects[worst] == finite.min():
            value = suspects[worst]
            first = place(int(np.argmax(gain_db == value)))
            notice(f"{name} is exactly {value:g} dB in {counts[worst]:,} places, first {first}; {if_marker(value)}")


def _round(values: Floats) -> Mask:
    return (values == np.round(values)) | np.isin(values.astype(np.float32), np.array([-99.9, -99.99, -99.999], "f4"))


def _doubt_outlier(name: str, sinr_db: Floats, place: Place) -> None:
    at = int(np.nan_to_num(sinr_db, nan=np.inf).argmin())
    others = sinr_db[sinr_db > sinr_db[at]]
    if -60 <= sinr_db[at] <= -30 and sinr_db[at].is_integer() and others.min(initial=0) > sinr_db[at] + _OUTLIER_DB:
        notice(f"{place(at)}: {name} is {show(sinr_db[at])}, far below the rest; {if_marker(sinr_db[at])}")


def _doubt_zeros(name: str, sinr_db: Floats, place: Place) -> None:
    zeros = np.flatnonzero(sinr_db == 0)
    _, near = np.unique(sinr_db[(sinr_db != 0) & (np.abs(sinr_db) <= _NEAR_ZERO_DB)], return_counts=True)
    if len(zeros) > max(_SPIKE * near.max(initial=0), 1):
        notice(f"{name} is exactly 0 dB in {len(zeros):,} places, first in {place(zeros[0])}; {if_marker(0)}")
