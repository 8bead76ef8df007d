"""What an allocation consists of, and what its columns and arrays are called."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cran_opt.files.formats import headings
from cran_opt.files.formats.options import ReadOptions
from cran_opt.messages import InputError, Place, first_few, notice, option
from cran_opt.network import Floats, Instance, Ints, Mask

ROLES = {
    "rate": ("rate", "rates", "r?", "spectralefficiency?"),
    "mcs": ("mcs", "mcsindex", "mcsidx", "imcs", "itbs", "rateindex"),
    "bits": ("bits", "quantisationbits", "quantizationbits", "quantbits", "nbits", "numbits", "bit", "b?"),
    "cloud": ("slicescloud", "slicecloud", "cloudslice", "cloud"),
    "fronthaul": ("slicesfronthaul", "slicefronthaul", "fronthaulslice", "fronthaul"),
    "prb": ("prb", "prbindex", "prbid"),
    "cell": headings.CELL,
    "operator": headings.OPERATOR,
    "user": ("user",),
    "method": ("method",),
}
LABELS = ("cell", "operator", "user", "prb")
INDEX_UNITS = ("mcs", "i_mcs", "i_tbs")


@dataclass(frozen=True)
class Entries:
    """`rate` and `bits` in the instance's order, NaN where missing. The rate's `unit` may be "mbps" or an index."""

    rate: Floats
    bits: Floats
    unit: str | None
    place: Place
    cloud_mbips: Floats | None = None
    fronthaul_mbps: Floats | None = None


def rate_role(present: Collection[str], options: ReadOptions) -> str:
    """Which of "rate" and "mcs" to read."""
    if "rate" in present and "mcs" in present and not options.names.keys() & {"rate", "mcs"}:
        other = option("names", {"mcs": "NAME"})
        notice(f"there are both rates and MCS indices; the rates are read, unless {other} is given")
    return "mcs" if "mcs" in options.names or "rate" not in present else "rate"


def rate_unit(role: str, name: str, stated: str | None) -> str | None:
    """For an index, which one its name says that it is."""
    if role != "mcs":
        return stated
    found = re.search(r"(?:^|[\W_])i[\W_]*(mcs|tbs)", name, re.IGNORECASE)
    return f"i_{found[1].lower()}" if found else "mcs"


def counted(gaps: Mask, instance: Instance, place: Place, options: ReadOptions, what: str) -> Ints:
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
