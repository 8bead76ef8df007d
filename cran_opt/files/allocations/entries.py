"""What every allocation reader delivers, and the choices that they share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cran_opt.files.formats import headings
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.saving import struct_name
from cran_opt.messages import InputError, Place, first_few, notice, option, quoted, show
from cran_opt.network import Floats, Instance, Ints

ROLES = {
    "rate": ("rate", "rates", "r?", "spectralefficiency?"),
    "mcs": ("mcs", "mcsindex", "mcsidx", "imcs", "itbs", "rateindex"),
    "bits": ("bits", "quantisationbits", "quantizationbits", "quantbits", "nbits", "numbits", "bit", "b?"),
    "cloud": ("slicecloud", "cloudslice", "cloud"),
    "fronthaul": ("slicefronthaul", "fronthaulslice", "fronthaul"),
    "prb": ("prb", "prbindex", "prbid"),
    "cell": headings.CELL,
    "operator": headings.OPERATOR,
    "method": ("method",),
}
INDEX_UNITS = ("mcs", "i_mcs", "i_tbs")
NEEDS = (("rate", "mcs"), ("bits",))


@dataclass(frozen=True)
class Entries:
    """`rate` and `bits` in the instance's order, NaN where missing. The rate's `unit` may be "mbps" or an index."""

    rate: Floats
    bits: Floats
    unit: str | None
    place: Place
    cloud_mbips: Floats | None = None
    fronthaul_mbps: Floats | None = None


def rate_role(has_rate: bool, has_mcs: bool, options: ReadOptions) -> str:
    """Which of "rate" and "mcs" to read."""
    if has_rate and has_mcs and not options.names.keys() & {"rate", "mcs"}:
        other = option("names", {"mcs": "NAME"})
        notice(f"there are both rates and MCS indices; the rates are read, unless {other} is given")
    return "mcs" if "mcs" in options.names or not has_rate else "rate"


def rate_unit(role: str, name: str, stated: str | None) -> str | None:
    """For an index, which one its name says that it is."""
    if role != "mcs":
        return stated
    found = re.search(r"(?:^|[\W_])i[\W_]*(mcs|tbs)", name, re.IGNORECASE)
    return f"i_{found[1].lower()}" if found else "mcs"


def pick(labels: Sequence[str], method: str | None) -> int:
    """Which of a file's results the user means."""
    if method is None:
        if len(labels) != 1:
            raise InputError(
                f"there are {len(labels)} results, {quoted(labels, 20)}: choose one with {option('method', 'METHOD')}"
            )
        return 0
    for spelling in (str(method), struct_name(str(method))):
        if spelling in labels:
            return labels.index(spelling)
    raise InputError(f"there is no result of {show(method)}, only of {quoted(labels, 20)}")


def counted(gaps: np.ndarray, instance: Instance, place: Place, options: ReadOptions, what: str) -> Ints:
    """The entries that stand for the instance's PRBs: all, or those left when missing ones are skipped."""
    keep = np.arange(len(gaps))
    if len(gaps) > instance.n_prbs and options.skip_missing and gaps.any():
        where = first_few(map(place, np.flatnonzero(gaps)), int(gaps.sum()))
        notice(f"skipped {gaps.sum():,} {what} with a missing value: {where}")
        keep = keep[~gaps]
    if len(keep) != instance.n_prbs:
        hint = f" ({place(int(gaps.argmax()))} lacks a value)" if gaps[keep].any() else ""
        dead = "; dead PRBs need entries too, with 0 and 0" if len(keep) == len(instance.active) else ""
        raise InputError(f"there are {len(keep):,} {what}{hint}, but the instance has {instance.n_prbs:,} PRBs{dead}")
    return keep
