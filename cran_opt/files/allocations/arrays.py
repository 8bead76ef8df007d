"""An allocation from named arrays. Three rules say what their axes are:

1. The user's `axes` win.
2. A flat array follows the instance's order, unless labels stand beside it. Axes of length 1 do not count.
3. Otherwise the first order that fits is taken: that of a batch's own file, [slot, cell, PRB], or any other.
   A notice says so unless it is the usual one.
"""

from itertools import permutations

import numpy as np

from cran_opt.core.batch import STACK_AXES, Batch
from cran_opt.files.allocations.form import LABELS, Entries, counted, rate_role, rate_unit
from cran_opt.files.allocations.table import rows_of_prbs
from cran_opt.files.answers.slots import slot_labels
from cran_opt.files.answers.sources import Reader
from cran_opt.files.answers.values import INDEX, Arrays
from cran_opt.files.formats import readings
from cran_opt.files.formats.axes import in_order, worded
from cran_opt.files.formats.headings import Column, Heading
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, notice, option, quoted
from cran_opt.network import Floats, Instance, Ints, Mask, limits
from cran_opt.network.arrays import entries
from cran_opt.network.names import tidy_labels

_MOST_ENTRIES = 4 * limits.MOST_PRBS  # padding included


def _find_pair(arrays: Arrays, reader: Reader) -> tuple[str, Heading, Heading]:
    """Whether the role "rate" or "mcs" is read, the array that plays it, and that of the bits."""
    present = [role for role in ("rate", "mcs") if any(reader.plays(name, role) for name in arrays.shapes)]
    role = rate_role(present, reader.options)
    rate, bits = reader.find(role, arrays), reader.find("bits", arrays)
    assert rate and bits
    one, other = arrays.shapes[rate.name], arrays.shapes[bits.name]
    if _squeezed(one) != _squeezed(other):
        raise InputError(f"{rate.name} has shape {one}, but {bits.name} has {other}")
    return role, rate, bits


def array_entries(arrays: Arrays, instance: Instance, reader: Reader, options: ReadOptions) -> Entries:
    role, rate, bits = _find_pair(arrays, reader)
    stored = [arrays.numbers(heading.name, _MOST_ENTRIES) for heading in (rate, bits)]
    rates, widths = (np.where(readings.marked(a, options), np.nan, a).astype(float).ravel() for a in stored)
    shape = stored[0].shape or (1,)
    entry, gaps = entries(rate.name, shape, arrays.first), np.isnan(rates) | np.isnan(widths)
    by_cell = options.axes == ("cell", "prb") and len(shape) == 2 and shape[0] == instance.n_cells
    if max(shape) == len(rates) and not by_cell:
        order = counted(gaps, instance, entry, options, "entries")
        labels = _labels(arrays, reader)
        if labels := {key: name for key, name in labels.items() if _squeezed(arrays.shapes[name]) == _squeezed(shape)}:
            columns = {key: Column(name, None, arrays.texts(name)) for key, name in labels.items()}
            order = order[rows_of_prbs(Table(columns, np.arange(len(rates)) + arrays.first).rows(order), instance)]
        elif arrays.first and not arrays.ours and instance.n_cells > 1:
            notice(f"{rate.name} is taken in the instance's order, cell by cell; MATLAB's (:) gives another order")
    else:
        _refuse_labels(arrays, reader, rate.name)
        grid = shape if len(shape) == 2 else tuple(_squeezed(shape))
        order = _by_cell(rate.name, grid, gaps | ((rates == 0) & (widths == 0)), gaps, instance, options)
    cloud = _slice(arrays, reader, "cloud", (instance.n_operators,), instance)
    fronthaul = _slice(arrays, reader, "fronthaul", (instance.n_operators, instance.n_cells), instance)
    if "slices" in arrays.shapes and arrays.held and cloud is None and fronthaul is None:
        raise InputError("slices has neither cloud_mbips nor fronthaul_mbps")
    unit = rate_unit(role, rate.name, rate.unit)
    return Entries(rates[order], widths[order], unit, lambda at: entry(order[at]), cloud, fronthaul)


def slots_first(arrays: Arrays, batch: Batch, reader: Reader) -> dict[str, Floats]:
    """The rates and bits of a batch as [slot, cell, PRB] or [slot, PRB], and then any slices."""
    rate, bits = (heading.name for heading in _find_pair(arrays, reader)[1:])
    _refuse_labels(arrays, reader, rate)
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
    return stacks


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


def _refuse_labels(arrays: Arrays, reader: Reader, name: str) -> None:
    """The axes of an array place its entries, so labels beside it could only be dropped. A workspace may hold any."""
    labels = [label for key, label in _labels(arrays, reader).items() if key in ("cell", "prb", INDEX)]
    if labels and arrays.held and not arrays.ours:
        raise InputError(f"{quoted(labels)} cannot label {name}, of shape {arrays.shapes[name]}: give flat columns")


def _labels(arrays: Arrays, reader: Reader) -> dict[str, str]:
    """The names of the arrays that may say which PRB an entry is for. A file of ours is in order already."""
    if arrays.ours and arrays.held is None:
        return {}
    found = {key: heading.name for key in LABELS if (heading := reader.find(key, arrays))}
    return found | {INDEX: INDEX} if arrays.held and INDEX in arrays.shapes else found


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def _by_cell(
    name: str, shape: tuple[int, ...], blank: Mask, gaps: Mask, instance: Instance, options: ReadOptions
) -> Ints:
    """For each PRB of the instance, its flat index in an array with a row per cell."""
    sizes = np.bincount(instance.cell, minlength=instance.n_cells)
    index = np.arange(len(blank)).reshape(shape)
    turned = options.axes == ("prb", "cell") if options.axes else shape[0] != len(sizes)
    index = index.T if turned else index
    if index.ndim != 2 or len(index) != len(sizes) or index.shape[1] < sizes.max():
        raise InputError(
            f"{name} has shape {shape}, but the instance has {instance.n_prbs:,} PRBs, "
            f"or [cell, PRB] = ({len(sizes)}, {sizes.max()})"
        )
    if not options.axes and (turned or shape[0] == shape[1]):
        layout = "[PRB, cell]" if turned else "[cell, PRB], but being square it may be the other way round"
        notice(f"{name} is taken as {layout}; {option('axes')} sets the order")
    used = ~gaps[index]
    if not np.array_equal(used.sum(axis=1), sizes):  # else the gaps are the PRBs that the instance skipped
        used = np.arange(index.shape[1]) < sizes[:, None]
        if (surplus := (~used & ~blank[index]).any(axis=1)).any():
            cell = surplus.argmax()
            raise InputError(
                f"{name} has more entries for cell {instance.cell_names[cell]} than its {sizes[cell]} PRBs"
            )
        if options.skip_missing and not used.all():
            raise InputError(f"{name} must hold NaN for the PRBs that the instance skips, and only for those")
    order = np.empty(instance.n_prbs, np.int64)
    order[np.argsort(instance.cell, kind="stable")] = index[used]
    return order


def _slice(arrays: Arrays, reader: Reader, role: str, shape: tuple[int, ...], instance: Instance) -> Floats | None:
    order, heading = _operator_order(arrays, instance), reader.find(role, arrays)
    if heading is None:
        return None
    name, stored = heading.name, arrays.shapes[heading.name]
    fits, turned = _squeezed(stored) == _squeezed(shape), _squeezed(stored) == _squeezed(shape[::-1])
    stated = "slice" in name.lower() or role in reader.options.names or (arrays.held and stored == shape)
    if not stated:  # a saved workspace may hold the capacity under this name
        if not fits or shape[0] == 1:
            notice(f"{name} is ignored: if it holds slices, name it slice_{name} and give it the shape {shape}")
            return None
        notice(f"{name} is taken as the slices")
    if not (fits or turned):
        axes = "[operator]" if role == "cloud" else "[operator, cell]"
        raise InputError(f"{name} has shape {stored}, but must be {axes} = {shape}")
    values = arrays.numbers(name, limits.MOST_SLICES).astype(float)
    if not fits or (turned and len(_squeezed(shape)) == 2 and not name.startswith("slice") and not arrays.held):
        notice(f"{name} is taken as {'[operator, cell]' if fits else '[cell, operator]'}")
    return (values if fits else values.T).reshape(shape)[order]


def _operator_order(arrays: Arrays, instance: Instance) -> list[int]:
    """For each operator, its place among slices that are labelled with names, or with numbers from 0 or 1."""
    names = [operator.name for operator in instance.operators]
    if "slices_operator" not in arrays.shapes:
        return list(range(len(names)))
    given = tidy_labels(arrays.texts("slices_operator"), names)
    for known in (names, *([str(at + first) for at in range(len(names))] for first in (0, 1))):
        if sorted(given) == sorted(known):
            return list(map(given.index, known))
    raise InputError(f"the slices are of {quoted(given)}, but the instance's operators are {quoted(names)}")
