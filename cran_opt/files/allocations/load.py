"""Reading an allocation, the user's own or a saved result, for a given instance."""

from typing import Any

import numpy as np

from cran_opt.files.allocations import printed_rates
from cran_opt.files.allocations.arrays import read_allocation_arrays
from cran_opt.files.allocations.document import read_allocation_document
from cran_opt.files.allocations.entries import ROLES, Entries
from cran_opt.files.allocations.table import read_allocation_table
from cran_opt.files.formats.options import read_options
from cran_opt.files.formats.rows import TABLE_SUFFIXES
from cran_opt.files.formats.source import PathLike, reading, unknown_suffix
from cran_opt.messages.errors import InputError, unknown, whole
from cran_opt.messages.notices import notice
from cran_opt.messages.wording import first_few
from cran_opt.network.allocation import Allocation
from cran_opt.network.instance import Instance, require_instance
from cran_opt.network.types import Floats

_OPTIONS = ("names", "axes", "sheet", "missing", "skip_missing", "encoding", "decimal")
_READERS = {
    **dict.fromkeys((".json", ".toml"), read_allocation_document),
    **dict.fromkeys(TABLE_SUFFIXES, read_allocation_table),
    **dict.fromkeys((".npz", ".mat"), read_allocation_arrays),
}


def load_allocation(
    path: PathLike,
    instance: Instance,
    *,
    relaxed: bool = False,
    method: str | None = None,
    first_mcs: int | None = None,
    **options: Any,
) -> Allocation:
    """The allocation in a JSON, CSV, TSV, xlsx, .npz or .mat file, in the order of `instance`'s PRBs.

    Unless it is `relaxed`, a rate that is plainly a rounded table value is taken as that value. `method` picks one of
    several saved results. `first_mcs` (0 or 1) says that the rates are MCS indices, and where they start.
    `options` are names, axes, sheet, missing, skip_missing, encoding and decimal, as for `load`.
    """
    require_instance(instance)
    for key in options.keys() - set(_OPTIONS):
        raise unknown("option", key, ("relaxed", "method", "first_mcs", *_OPTIONS))
    how = read_options(options, ROLES)
    first = None if first_mcs is None else whole("first_mcs", first_mcs, most=1)
    with reading(path) as file:
        if file.suffix.lower() not in _READERS:
            raise unknown_suffix(file, _READERS)
        entries = _READERS[file.suffix.lower()](file, instance, how, method)
        rate, bits = _without_gaps(entries, instance)
        if entries.unit == "mcs" or first is not None:
            rate = printed_rates.rates_of_mcs(rate, bits, instance, first, entries.place)
        else:
            scale = instance.mbps_per_rate if entries.unit == "mbps" else 1.0
            rate = rate / scale if relaxed else printed_rates.snapped(rate, instance, scale)
            if not relaxed:
                printed_rates.doubt_indices(rate, instance)
        allocation = Allocation(rate, bits, entries.cloud_mbips, entries.fronthaul_mbps)
        allocation.require_fit(instance)
        return allocation


def _without_gaps(entries: Entries, instance: Instance) -> tuple[Floats, Floats]:
    """Only a PRB that has to stay idle may lack its rate or bits."""
    idle = np.ones(instance.n_prbs, bool)
    idle[instance.active] = False
    columns = {"the MCS index" if entries.unit == "mcs" else "the rate": entries.rate, "the bits": entries.bits}
    for name, values in columns.items():
        for at in np.flatnonzero((np.isnan(values) & ~idle) | (np.abs(values) > 1e15))[:1]:
            cause = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
            raise InputError(f"{entries.place(at)}: {name} of {instance.describe_prb(at)}: the value is {cause}")
    gaps = np.flatnonzero(np.isnan(entries.rate) | np.isnan(entries.bits))
    if len(gaps):
        notice(f"missing values on dead PRBs are taken as idle: {first_few(map(entries.place, gaps), len(gaps))}")
    return np.nan_to_num(entries.rate), np.nan_to_num(entries.bits)
