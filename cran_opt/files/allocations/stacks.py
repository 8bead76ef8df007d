"""Arrays that hold an allocation for each slot of a batch, split so that each part is read as one allocation is."""

from itertools import permutations

import numpy as np

from cran_opt.core.batch import STACK_AXES, Batch
from cran_opt.files.allocations.arrays import find_pair, refuse_labels
from cran_opt.files.answers.slots import NO_ANSWER, Parts, only, places, slot_labels
from cran_opt.files.answers.sources import Reader
from cran_opt.files.answers.values import Arrays
from cran_opt.files.formats.axes import in_order, worded
from cran_opt.messages import InputError, notice, option


def split_stacks(arrays: Arrays, batch: Batch, reader: Reader) -> Parts:
    rate, bits = (heading.name for heading in find_pair(arrays, reader)[1:])
    refuse_labels(arrays, reader, rate)
    shape, labels = arrays.shapes[rate], slot_labels(arrays)
    axes = STACK_AXES if arrays.ours and labels else reader.options.axes
    axes = axes or _likely_axes(rate, shape, batch, len(labels))
    if "slot" not in axes or "rx" in axes or len(shape) > len(axes):
        raise InputError(f"{rate} has shape {shape}, but the answers to a batch are {worded(STACK_AXES)}")
    order = STACK_AXES if "cell" in axes else ("slot", "prb")
    stacks = {name: in_order(arrays.numbers(name).reshape(shape), axes, order) for name in (rate, bits)}
    for role, ndim in (("cloud", 2), ("fronthaul", 3)):  # the capacities have one axis fewer
        name = found.name if (found := reader.find(role, arrays)) else ""
        shaped_so = arrays.held and len(arrays.shapes.get(name, ())) == ndim
        if "slice" in name.lower() or role in reader.options.names or shaped_so:
            stacks[name] = np.moveaxis(np.atleast_1d(arrays.numbers(name)), 0 if axes[0] == "slot" else -1, 0)
    count = len(stacks[rate])
    for name, stack in stacks.items():
        if len(stack) != count:
            raise InputError(f"{name} has shape {arrays.shapes[name]}, which does not fit the number of slots")
    if labels and len(labels) != count:
        raise InputError(f"slot has {len(labels):,} labels, but {rate} has {count:,} slots")
    place = places(batch, count, labels or None)

    def part(at: int) -> Arrays:
        own = {name: stack[only(place[at])] for name, stack in stacks.items()}
        if np.isnan(own[bits]).all():
            raise InputError(NO_ANSWER)
        if "cell" not in axes:
            size = batch[at].n_prbs
            if not np.nan_to_num([own[rate][size:], own[bits][size:]]).any():  # the rest is padding
                own |= {name: own[name][:size] for name in (rate, bits)}
        return Arrays({name: one.shape for name, one in own.items()}, own.__getitem__, arrays.first, True, own)

    return part


def _likely_axes(name: str, shape: tuple[int, ...], batch: Batch, labels: int) -> tuple[str, ...]:
    """The first order that fits the shape: that of the batch's own file, the usual one, or any other."""
    sample, counts = batch.sample(), [labels] if labels else [len(batch), len(batch.layout.slots)]
    least = {2: sample.n_prbs, 3: int(np.bincount(sample.cell).max())}

    def fits(axes: tuple[str, ...]) -> bool:
        lengths = dict(zip(axes, (*shape, 1, 1, 1), strict=False))
        slots_fit, cells = lengths["slot"] in counts, lengths.get("cell", sample.n_cells)
        return len(shape) <= len(axes) and slots_fit and cells == sample.n_cells and lengths["prb"] >= least[len(axes)]

    orders = (batch.layout.axes, STACK_AXES, ("slot", "prb"), ("prb", "slot"), *permutations(STACK_AXES))
    axes = next(filter(fits, orders), None)
    if axes is None:
        raise InputError(
            f"{name} has shape {shape}, but the batch needs {worded(STACK_AXES)} = "
            f"{(len(batch), sample.n_cells, least[3])}, or [slot, PRB]"
        )
    if axes != batch.layout.axes or axes != STACK_AXES:
        notice(f"{name} is taken as {worded(axes)}; {option('axes')} sets the order")
    return axes
