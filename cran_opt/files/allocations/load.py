"""An allocation for an instance, or one for each slot of a batch, from any source."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.batch import Batch
from cran_opt.core.fields import mapping
from cran_opt.core.model import Model, require_model
from cran_opt.files.allocations import printed_rates
from cran_opt.files.allocations.arrays import array_entries, slots_first
from cran_opt.files.allocations.form import INDEX_UNITS, ROLES, Entries
from cran_opt.files.allocations.table import table_entries
from cran_opt.files.answers.general import AnswerReader
from cran_opt.files.answers.general import reader_for as reader_for
from cran_opt.files.answers.slots import NO_ANSWER
from cran_opt.files.answers.values import Arrays, plain
from cran_opt.files.formats.conditions import Where
from cran_opt.files.formats.headings import IN_ONE_MBPS
from cran_opt.files.formats.options import Markers
from cran_opt.files.formats.source import PathLike
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, checks_keywords, first_few, notice, unknown, whole
from cran_opt.methods.result import Result
from cran_opt.network import Allocation, Floats, Instance

AllocationLike = Allocation | Result | Mapping[str, Any] | ArrayLike | PathLike | object  # or a model's own class


@checks_keywords
def load_allocation(
    path: AllocationLike,
    instance: Model,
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
) -> Any:
    """Read an answer to any model, or a saved result. The parameters not listed here are those of `load`.

    Args:
        path: A JSON, CSV, TSV, xlsx, .npz or .mat file, or anything else that `check` takes, such as a DataFrame.
        instance: What it answers. A network's PRBs are put in its order.
        relaxed: Whether to take rates as they are. Otherwise a rounded value of the rate table is taken as that value.
        method: Which result to take from a file that holds several.
        first_mcs: Says that the rates are MCS indices, and whether they count from 0 or from 1.
        mcs_index: Says that the rates are LTE's "i_tbs", the row of the rate table, or its uplink "i_mcs".
        where: Keeps only some rows of a table. A condition on a column that it lacks is passed over.
    """
    return reader_for(require_model(instance), locals()).read(path, instance)


class AllocationReader(AnswerReader):
    """The paper's answers, whose PRBs may be labelled or laid out by cell, and whose rates may be rounded."""

    def __init__(self, instance: Instance, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords, ROLES, needs=[("rate", "mcs"), ("bits",)], order=("rate", "bits"))
        self._relaxed, self._index, first = map(keywords.get, ("relaxed", "mcs_index", "first_mcs"))
        if self._index not in (None, *printed_rates.MCS_INDICES):
            raise unknown("mcs_index", self._index, printed_rates.MCS_INDICES)
        self._first = None if first is None else whole("first_mcs", first, most=1)

    def of_own(self, answer: Allocation, instance: Instance, *, checked: bool) -> Allocation:
        answer.require_fit(instance)
        if checked:
            return answer
        return self._allocation(Entries(unit=None, place="entry {}".format, **vars(answer)), instance)

    def of_table(self, table: Table, instance: Instance) -> Allocation:
        return self._allocation(table_entries(table, instance), instance)

    def of_arrays(self, arrays: Arrays, instance: Instance) -> Allocation:
        return self._allocation(array_entries(arrays, instance, self, self.options), instance)

    def stacks(self, arrays: Arrays, batch: Batch) -> dict[str, Floats]:
        return slots_first(arrays, batch, self)

    def of_slot(self, parts: dict[str, Floats], instance: Instance, first: int) -> Allocation:
        (rate, bits, *_), size = parts, instance.n_prbs
        if np.isnan(parts[bits]).all():
            raise InputError(NO_ANSWER)
        if parts[rate].ndim == 1 and not np.nan_to_num([parts[rate][size:], parts[bits][size:]]).any():  # mere padding
            parts |= {name: parts[name][:size] for name in (rate, bits)}
        arrays = replace(Arrays.holding(parts, self.options, ours=True), first=first)
        return self._allocation(array_entries(arrays, instance, self, self.options.but(axes=("cell", "prb"))), instance)

    def arrays(self, document: dict[str, Any]) -> Arrays:
        """The "slices" are unrolled, so that [{"cloud": 1}, {"cloud": 2}] gives the array slices_cloud."""
        key = next((key for key in document if key.lower() == "slices" and document[key] is not None), None)
        if key is None:
            return super().arrays(document)
        slices = document[key]
        if isinstance(slices, list):
            rows = [mapping(f"slices[{at}]", row) for at, row in enumerate(slices)]
            slices = {name: [row.get(name) for row in rows] for one in rows for name in one if one[name] is not None}
        unrolled = {
            f"slices_{name}": plain(item) for name, item in mapping("slices", slices).items() if item is not None
        }
        rest = super().arrays(document | {key: None})
        return Arrays.holding({**(rest.held or {}), "slices": None, **unrolled}, self.options, rest.ours)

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


reader_for.register(Instance, AllocationReader)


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
