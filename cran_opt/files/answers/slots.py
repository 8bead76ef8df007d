"""Which part of a source answers which slot of a batch. Labels decide, and position only where there are none."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch
from cran_opt.core.fields import check_format
from cran_opt.files.answers.sources import Reader
from cran_opt.files.answers.values import Arrays, plain, shape_of
from cran_opt.files.formats.slots import slot_key
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, notice, quoted, show
from cran_opt.methods.batch_result import BatchResult
from cran_opt.methods.result import RESULT_FORMAT
from cran_opt.network import Ints

Parts = Callable[[int], Any]
"""From a slot's position in the batch, the source of its answer."""

NO_ANSWER = "there is no answer"


def split(content: Any, batch: Batch, reader: Reader, in_file: bool) -> Parts | Arrays:
    """The parts of what `Reader.opened` gives. Arrays stay whole, since only the model can tell their axes apart."""
    if isinstance(content, BatchResult):
        return _one_each(content.bare, places_in(content, batch))
    if isinstance(content, Table):
        return _split_table(content, batch)
    if isinstance(content, Arrays):
        return content
    if isinstance(content, Mapping) and isinstance(content.get("results"), list):
        check_format(content, RESULT_FORMAT)
        return _split_list(content["results"], batch, reader)
    if isinstance(content, Sequence) and not _is_stacks(content, batch, reader):
        return _split_list(content, batch, reader)
    values = reader.named(content)
    main = next((shape_of(plain(values[key])) for key in values if reader.plays(key, *reader.needs[-1])), ())
    if len(main) == 1 and {"slot", batch.layout.column} & values.keys():  # the columns of a table
        columns = {key: plain(value) for key, value in values.items()}
        columns = {key: column for key, column in columns.items() if shape_of(column) == main}
        return _split_table(reader.table(columns, batch.layout.column), batch)
    if in_file and len(main) > 1:  # in a document, each list has an item for each slot
        check_format(values, RESULT_FORMAT)
        lists = {key: items for key, items in values.items() if isinstance(items, list) and len(items) == main[0]}
        return _split_list([{key: lists[key][at] for key in lists} for at in range(main[0])], batch, reader)
    return reader.arrays(values)


def places(batch: Batch, count: int, labels: Sequence[object] | None = None) -> list[Ints]:
    """For each slot, which of `count` items are its own.

    Without `labels` there must be one for each slot of the batch, or of the file that the batch was cut from.
    """
    if labels is None:
        labels = batch.slots if count == len(batch) else batch.layout.slots
        if count != len(labels):
            raise InputError(f"there are {count:,} answers, but the batch has {len(batch):,} slots")
    like = batch.slots[0]
    keys = {label: slot_key(label, like) for label in dict.fromkeys(labels)}
    found: dict[object, list[int]] = {}
    for at, label in enumerate(labels):
        found.setdefault(keys[label], []).append(at)
    own = [found.get(slot_key(slot, like), []) for slot in batch.slots]
    if not any(own):
        raise InputError(f"the answers are for the slots {quoted(keys)}, but the batch has {quoted(batch.slots)}")
    if strangers := found.keys() - {slot_key(slot, like) for slot in batch.layout.slots}:
        advice = f"the batch's are {quoted(batch.layout.slots)}"
        notice(f"the answers for slot {quoted(sorted(map(str, strangers)))} are passed over, since {advice}")
    return [np.array(items, np.int64) for items in own]


def places_in(results: BatchResult, batch: Batch) -> list[Ints]:
    """The same for `results`. Their labels do not matter if they are for the very same instances, in order."""
    same = len(results) == len(batch) and (
        results.slots == batch.slots or all(results.batch.attempt(at) == batch.attempt(at) for at in range(len(batch)))
    )
    return places(batch, len(results), None if same else results.slots)


def slot_labels(arrays: Arrays) -> list[str]:
    """In a user's MATLAB workspace, `slot` is no label if it is what a loop left behind, or simply 1:N."""
    labels = arrays.texts("slot") if "slot" in arrays.shapes else []
    counts = len(labels) == 1 or labels == [str(at + 1.0) for at in range(len(labels))]
    return [] if counts and arrays.first and not arrays.ours else labels


def only(place: Ints) -> int:
    """The one item that answers a slot."""
    if len(place) != 1:
        raise InputError(f"there are {len(place)} answers" if len(place) else NO_ANSWER)
    return int(place[0])


def _one_each(items: Sequence[Any], place: list[Ints]) -> Parts:
    return lambda at: items[only(place[at])]


def _is_stacks(items: Sequence[Any], batch: Batch, reader: Reader) -> bool:
    """Whether these are arrays that each cover all slots, such as (rate, bits), and not an answer for each slot."""
    if len(items) != len(reader.order) or not all(shape_of(plain(item)) for item in items):
        return False
    return len(items) != len(batch) or (isinstance(items, tuple) and all(hasattr(item, "shape") for item in items))


def _split_table(table: Table, batch: Batch) -> Parts:
    layout = batch.layout
    if "slot" in table.columns:
        labels = table.labels("slot")
        rows = places(batch, len(table.lines), [labels.texts[at] for at in labels.index])
    elif layout.of_row is not None and len(layout.of_row) == len(table.lines):
        rows = places(batch, len(table.lines), [layout.slots[at] for at in layout.of_row])
    else:
        raise InputError(f"no column {layout.column!r} among {quoted(table.header, 40)} says which slot a row answers")

    def part(at: int) -> Table:
        if not len(rows[at]):
            raise InputError(NO_ANSWER)
        return table.rows(rows[at])

    return part


def _split_list(items: Sequence[Any], batch: Batch, reader: Reader) -> Parts:
    """A list of answers, or of the rows of a table."""
    if not items:
        raise InputError(f"expected a list with an answer for each slot, not {show(items)}")
    if not all(isinstance(item, Mapping) for item in items):
        return _one_each(items, places(batch, len(items)))
    if reader.method or ("method" in reader.roles and "method" in items[0]):
        methods = [str(item.get("label", item.get("method"))) for item in items]
        if len(known := list(dict.fromkeys(methods))) > 1 or reader.method:
            chosen = known[reader.pick(known)]
            items = [{**item, "method": chosen} for item, own in zip(items, methods, strict=True) if own == chosen]
    if not all("slot" in item for item in items):
        return _one_each(items, places(batch, len(items)))
    if not any(shape_of(plain(value)) for item in items for value in item.values()):
        return _split_table(reader.table(items, "slot"), batch)
    return _one_each(items, places(batch, len(items), [str(item["slot"]) for item in items]))
