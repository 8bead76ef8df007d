"""An allocation for an instance, or one for each slot of a batch, from any source."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.batch import Batch
from cran_opt.files.allocations import printed_rates
from cran_opt.files.allocations.arrays import array_entries
from cran_opt.files.allocations.form import FORM, INDEX_UNITS, Entries
from cran_opt.files.allocations.stacks import split_stacks
from cran_opt.files.allocations.table import table_entries
from cran_opt.files.answers.slots import split
from cran_opt.files.answers.sources import Reader
from cran_opt.files.answers.values import Arrays
from cran_opt.files.formats.conditions import Where
from cran_opt.files.formats.headings import IN_ONE_MBPS
from cran_opt.files.formats.options import Markers, read_options
from cran_opt.files.formats.source import PathLike, reading
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, checks_keywords, first_few, notice, unknown, whole
from cran_opt.methods.result import Result
from cran_opt.network import Allocation, Floats, Instance
from cran_opt.network.instance import require_instance

AllocationLike = Allocation | Result | Mapping[str, Any] | ArrayLike | PathLike

Answers = Callable[[int, Instance], Allocation]
"""From a slot's position in the batch and its instance. Raises InputError if it has no readable answer."""


@checks_keywords
def load_allocation(
    path: AllocationLike,
    instance: Instance,
    *,
    relaxed: bool = False,
    method: str | None = None,
    first_mcs: int | None = None,
    mcs_index: str | None = None,
    names: Mapping[str, str] | None = None,
    axes: str | Sequence[str] | None = None,
    sheet: str | None = None,
    missing: Markers | None = None,
    skip_missing: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    where: Where | None = None,
) -> Allocation:
    """Read an allocation or a saved result. The parameters not listed here are those of `load`.

    Args:
        path: A JSON, CSV, TSV, xlsx, .npz or .mat file, or anything else that `check` takes, such as a DataFrame.
        instance: The network, whose order the PRBs are put in.
        relaxed: Whether to take rates as they are. Otherwise a rounded value of the rate table is taken as that value.
        method: Which result to take from a file that holds several.
        first_mcs: Says that the rates are MCS indices, and whether they count from 0 or from 1.
        mcs_index: Says that the rates are LTE's "i_tbs", the row of the rate table, or its uplink "i_mcs".
        where: Keeps only some rows of a table. A condition on a column that it lacks is passed over.
    """
    return AllocationReader(locals()).read(path, require_instance(instance))


class AllocationReader:
    """The keywords of `load_allocation`, checked."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self.reader = Reader(FORM, read_options(keywords, FORM.roles), keywords.get("method"))
        self._relaxed, self._index, first = map(keywords.get, ("relaxed", "mcs_index", "first_mcs"))
        if self._index not in (None, *printed_rates.MCS_INDICES):
            raise unknown("mcs_index", self._index, printed_rates.MCS_INDICES)
        self._first = None if first is None else whole("first_mcs", first, most=1)

    def read(self, source: object, instance: Instance, reader: Reader | None = None) -> Allocation:
        reader = reader or self.reader
        if isinstance(source, Result):  # the checker has read it already, so it needs no second reading
            if (checked := source.verdict or source.rejected) is None:
                raise InputError(f"the result of {source.method} has no allocation: {source.message}")
            checked.allocation.require_fit(instance)
            return checked.allocation
        if isinstance(source, Allocation):
            source.require_fit(instance)
            return self._allocation(Entries(unit=None, place="entry {}".format, **vars(source)), instance)
        with reader.opened(source) as content:
            answer = reader.answer(content)
            if isinstance(answer, Table):
                return self._allocation(table_entries(answer, instance), instance)
            return self._allocation(array_entries(answer, instance, reader), instance)

    def read_batch(self, source: Any, batch: Batch) -> Answers:
        """A batch of one slot may also have a plain answer."""
        try:
            if batch.layout.stacked:
                return self._by_slot(source, batch)
        except InputError:
            with suppress(InputError):
                if len(batch) == 1 and (only := self.read(source, batch[0])):
                    return lambda at, instance: only
            raise
        only = self.read(source, batch[0])
        return lambda at, instance: only

    def _by_slot(self, source: Any, batch: Batch) -> Answers:
        in_file, each = isinstance(source, str | os.PathLike), self.reader
        with self.reader.opened(source, batch.layout.column) as content:
            found = split(content, batch, self.reader, in_file)
            parts = split_stacks(found, batch, self.reader) if isinstance(found, Arrays) else found
        if isinstance(found, Arrays):
            each = replace(each, method=None, options=replace(each.options, axes=("cell", "prb")))
        elif not isinstance(content, Table):  # the method is picked already
            each = replace(each, method=None)

        def answer(at: int, instance: Instance) -> Allocation:
            with reading(source) if in_file else nullcontext():
                return self.read(parts(at), instance, each)

        return answer

    def _allocation(self, entries: Entries, instance: Instance) -> Allocation:
        rate, bits = _without_gaps(entries, instance)
        if entries.unit in INDEX_UNITS or self._first is not None or self._index:
            kind = self._index or entries.unit
            rate = printed_rates.rates_of_mcs(rate, bits, instance, self._first, kind, entries.place)
        else:
            scale = instance.mbps_per_rate * IN_ONE_MBPS[entries.unit] if entries.unit in IN_ONE_MBPS else 1.0
            rate = rate / scale if self._relaxed else printed_rates.snapped(rate, instance, scale)
        return printed_rates.with_snapped_slices(
            instance, Allocation(rate, bits, entries.cloud_mbips, entries.fronthaul_mbps)
        )


def _without_gaps(entries: Entries, instance: Instance) -> tuple[Floats, Floats]:
    """Only a PRB that has to stay idle may lack its rate or bits."""
    idle = np.ones(instance.n_prbs, bool)
    idle[instance.active] = False
    columns = {"the MCS index" if entries.unit in INDEX_UNITS else "the rate": entries.rate, "the bits": entries.bits}
    for name, values in columns.items():
        if (wrong := (np.isnan(values) & ~idle) | (np.abs(values) > 1e15)).any():
            at = int(wrong.argmax())
            cause = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
            raise InputError(f"{entries.place(at)}: {name} of {instance.describe_prb(at)}: the value is {cause}")
    gaps = np.flatnonzero(np.isnan(entries.rate) | np.isnan(entries.bits))
    if len(gaps):
        notice(f"missing values on dead PRBs are taken as idle: {first_few(map(entries.place, gaps), len(gaps))}")
    return np.nan_to_num(entries.rate), np.nan_to_num(entries.bits)
