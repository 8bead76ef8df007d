"""Which slot each row of a file belongs to, so that a fault in a row costs its slot alone."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cran_opt.core.batch import Batch, Slot, require_slots
from cran_opt.files.formats.conditions import are_counters, as_number, meeting
from cran_opt.files.formats.headings import Column, squeezed
from cran_opt.files.formats.options import ReadOptions
from cran_opt.messages import InputError, Place, first_few, notice, option, quoted, show
from cran_opt.network import Ints, Mask
from cran_opt.network.names import NameColumn, first_alike

Fault = Callable[[Ints], InputError]
"""From the wrong rows, makes the error."""

Refuse = Callable[[Mask, Fault], None]

_FRAME_COUNTER = re.compile("sfn|frame|tti")
_HALF_THE_FRAMES = 512  # LTE and NR count frames from 0 to 1023, and then start again


def refuse_file(wrong: Mask, fault: Fault) -> None:
    """The `Refuse` of a file that has no slots."""
    if wrong.any():
        raise fault(np.flatnonzero(wrong))


@dataclass(frozen=True)
class Slots:
    """`of_row` and the keys of `faults` are indices into `labels`. A file that is not `stacked` is one slot."""

    labels: Sequence[Slot]
    of_row: Ints
    stacked: bool = True
    faults: dict[int, str] = field(default_factory=dict)

    @classmethod
    def one(cls, rows: int) -> "Slots":
        return cls([0], np.zeros(rows, np.int64), stacked=False)

    @classmethod
    def of(cls, labels: NameColumn, name: str) -> "Slots":
        """Slots in rising order if their labels are numbers, and otherwise as they first appear."""
        texts = list(labels.first_rows())
        require_slots(len(texts))
        slots = dict(zip(texts, slot_labels(texts, name), strict=True))
        distinct = list(dict.fromkeys(slots.values()))
        order = {slot: at for at, slot in enumerate(distinct if isinstance(distinct[0], str) else sorted(distinct))}
        return cls(list(order), np.array([order.get(slots.get(text, ""), -1) for text in labels.texts])[labels.index])

    def refuse(self, wrong: Mask, fault: Fault) -> None:
        """Note the fault of each slot that has `wrong` rows. It is raised if no slot would be left."""
        rows = np.flatnonzero(wrong)
        rows = rows[np.argsort(self.of_row[rows], kind="stable")]
        slots, starts = np.unique(self.of_row[rows], return_index=True)
        if len(self.faults.keys() | set(slots.tolist())) == len(self.labels):
            raise fault(rows[self.of_row[rows] == slots[0]])
        for slot, part in zip(slots.tolist(), np.split(rows, starts[1:]), strict=False):
            self.faults.setdefault(slot, str(fault(part)))

    def split(self, rows: Ints) -> Callable[[int], Ints]:
        """From a slot, gives its places among these `rows`, or raises its fault. A notice names those with one."""
        order = np.argsort(self.of_row[rows], kind="stable")
        start = np.searchsorted(self.of_row[rows][order], np.arange(len(self.labels) + 1))
        if self.faults:
            first = min(self.faults)
            where = first_few((str(self.labels[at]) for at in sorted(self.faults)), len(self.faults))
            notice(
                f"{len(self.faults):,} of {len(self.labels):,} slots cannot be read, and get no answer: {where}. "
                f"In slot {self.labels[first]}: {self.faults[first]}"
            )

        def places(at: int) -> Ints:
            if at in self.faults or start[at] == start[at + 1]:
                raise InputError(self.faults.get(at, "every reading is missing"))
            return order[start[at] : start[at + 1]]

        return places


def slot_labels(texts: Sequence[str], name: str) -> list[Slot]:
    """Numbers if all `texts` in the column `name` are numbers that stay apart as floats, and otherwise the texts."""
    exact = [number for text in texts if (number := as_number(text)) is not None]
    if len(exact) < len(texts) or are_counters(name, texts):
        return list(texts)
    if all(number == number.to_integral_value() for number in exact):
        return list(map(int, exact))
    if len(set(exact)) < len(set(texts)) and are_counters("", texts):
        notice(f"{name} is taken to hold decimals, so 0.1 and 0.10 are one slot; if it holds frame.slot, name it so")
    floats: list[Slot] = list(map(float, exact))
    return floats if len(set(floats)) == len(set(exact)) else list(texts)


def slot_key(label: object, like: Slot = 0) -> object:
    """What two files must agree on to mean the same slot, in a batch whose slots are `like` this one."""
    number = None if isinstance(like, str) else as_number(str(label))
    return str(label) if number is None else number


def without_strays(slots: list[str]) -> list[str]:
    """With "" for a label that lacks the digits which most have, such as "Total"."""
    numbers = [as_number(text.partition("/")[0]) is not None for text in slots]  # see `unwrapped`
    for usual in (numbers, [text[:1].isdigit() for text in slots]):
        if 2 * sum(usual) > len(slots):
            return [text if kept else "" for text, kept in zip(slots, usual, strict=True)]
    return slots


def unwrapped(slot: Column, senders: Sequence[Column], place: Place) -> Column:
    """The slots of a log whose frame counter starts again, with "/2" and so on after those of each later round.

    A round ends where the counter falls by more than half. A log that is sorted by cell or user falls too, so the
    rounds count only if a slot comes in two, and a sender too. Where the counter also falls elsewhere, it must be that
    sender's own slot. Other counters than that of frames only earn a warning.
    """
    labels = NameColumn.of(slot.cells)
    leading = [re.match("[0-9]{1,15}", text) for text in labels.texts]
    counter = np.array([int(found[0]) if found else -1 for found in leading])[labels.index]
    counted = np.flatnonzero(counter >= 0)
    falls = counted[1:][-np.diff(counter[counted]) > counter.max() / 2]
    if not len(falls):
        return slot
    rounds = np.searchsorted(falls, np.arange(len(counter)), side="right")

    def comes_again(*keys: Ints) -> bool:
        return bool((rounds != rounds[first_alike(np.zeros_like(rounds), *keys)])[counted].any())

    sender = [NameColumn.of(column.cells).index for column in senders]
    in_order = np.count_nonzero(np.diff(counter[counted]) < 0) == len(falls)
    if not (comes_again(labels.index) and comes_again(*sender) if in_order else comes_again(labels.index, *sender)):
        return slot
    wrap = f"{slot.name} falls back to {show(slot.cells[falls[0]])} in {place(falls[0])}, and its values come again"
    if counter.max() < _HALF_THE_FRAMES or not _FRAME_COUNTER.search(squeezed(slot.name)):
        notice(f"{wrap}; equal values make one slot, so if this counter wraps, join a time to it in {option('slot')}")
        return slot
    notice(f"{wrap}: the counter is taken to wrap, and the slots after it are kept apart by /2, /3 and so on")
    cells = [f"{cell}/{at + 1}" if at and cell else cell for cell, at in zip(slot.cells, rounds.tolist(), strict=True)]
    return replace(slot, cells=cells)


def chosen_slots(batch: Batch, options: ReadOptions) -> Batch:
    """The slots that meet `where`, in a file that is no table."""
    names = {condition.column for condition in options.where}
    if not names:
        return batch
    if not batch.layout.stacked:
        raise InputError(f"{option('where')} chooses rows of a table or slots of a batch, and this is neither")
    if others := names - {"slot", options.slot}:
        example = option("where", f"slot={batch.slots[0]}")
        raise InputError(f"only slots can be chosen, as with {example}, and not by {quoted(sorted(others))}")
    labels = NameColumn(list(map(str, batch.slots)), np.arange(len(batch)))
    return batch[np.flatnonzero(meeting(dict.fromkeys(names, labels), options.where, "slot")).tolist()]
