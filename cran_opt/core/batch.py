"""Many instances of one model: the time steps of a log, or a stack of drops."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, overload

import numpy as np

from cran_opt.core.model import Model, require_model
from cran_opt.core.types import Ints
from cran_opt.messages import InputError, checks_keywords, counted, errors_at, listed, notice, show

Slot = int | float | str
_Model = TypeVar("_Model", bound=Model, covariant=True)

STACK_AXES = ("slot", "cell", "prb")
MOST_SLOTS = 1_000_000
MOST_BATCH_PRBS = 32_000_000  # in all slots together


@dataclass(frozen=True, eq=False)
class Layout:
    """How a batch stood in its file, which a file of answers is expected to follow."""

    slots: Sequence[Slot]  # all of them, also where only some were kept
    stacked: bool = True  # false for a file that holds one plain instance
    axes: tuple[str, ...] = STACK_AXES
    column: str = "slot"
    of_row: Ints | None = None  # the slot of each PRB in the order of a table, as an index into `slots`
    origin: tuple[str, ...] | None = None  # of a log that may hold its answers too
    names: Mapping[str, str] | None = None  # the columns that the user named for roles in that log

    @property
    def slot_name(self) -> str:
        """The `column` as a user types it, without the comment mark that may start a header."""
        return self.column.lstrip("%# ")


class Batch(Sequence[_Model]):
    """A sequence of instances, one for each slot. A slot that cannot be read raises InputError when it is taken.

    Args:
        instances: The instances.
        slots: A label for each, such as its time. By default they count from 0.
    """

    slots: tuple[Slot, ...]
    layout: Layout
    _make: Callable[[int], _Model]

    @checks_keywords
    def __init__(self, instances: Iterable[_Model], slots: Iterable[Slot] | None = None) -> None:
        if not isinstance(instances, Iterable) or isinstance(instances, str):
            raise InputError(f"expected instances, not {show(instances)}: cran_opt.load_batch reads them from a file")
        held: list[Any] = list(map(require_model, instances))
        given = range(len(held)) if slots is None else slots
        labels = [label.item() if isinstance(label, np.generic) else label for label in given]
        require_slots(len(held))
        if len(kinds := sorted({one.kind for one in held})) > 1:
            raise InputError(f"a batch holds instances of one model, not of {listed(kinds)}")
        if not len(held) == len(labels) == len(set(labels)):
            raise InputError(f"slots must give each of the {len(held):,} instances a label of its own")
        self.slots, self.layout, self._make = tuple(labels), Layout(labels), held.__getitem__

    @classmethod
    def lazy(cls, make: Callable[[int], _Model], slots: Sequence[Slot], layout: Layout | None = None) -> Batch:
        """A batch that holds no instance, but has `make` build one from its position whenever it is taken."""
        batch = cls.__new__(cls)
        batch.slots, batch.layout, batch._make = tuple(slots), layout or Layout(slots), make
        return batch

    def __len__(self) -> int:
        return len(self.slots)

    @overload
    def __getitem__(self, index: int) -> _Model: ...
    @overload
    def __getitem__(self, index: slice | list[int]) -> Batch: ...

    def __getitem__(self, index: int | slice | list[int]) -> _Model | Batch:
        every = range(len(self))
        if isinstance(index, slice | list):
            chosen = every[index] if isinstance(index, slice) else [every[at] for at in index]
            return Batch.lazy(lambda at: self._make(chosen[at]), [self.slots[at] for at in chosen], self.layout)
        at = every[index]
        if not self.layout.stacked:
            return self._make(at)
        with errors_at(f"slot {self.slots[at]}"):
            return self._make(at)

    def attempt(self, at: int) -> _Model | str:
        """The instance at this position, or why it cannot be read."""
        try:
            return self._make(at)
        except InputError as fault:
            return str(fault)

    def items(self) -> Iterator[tuple[Slot, _Model]]:
        """Each slot that can be read, with its instance. A notice names each of the others."""
        for at, slot in enumerate(self.slots):
            if isinstance(instance := self.attempt(at), str):
                notice(f"slot {slot} is left out: {instance}")
            else:
                yield slot, instance

    def map(self, change: Callable[[_Model], Model]) -> Batch:
        """The batch with `change` applied to each instance, as in `batch.map(lambda one: one.replace(max_bits=8))`.

        It is applied once, when a slot is first taken, so it may draw random numbers.
        """
        once = cache(Batch.lazy(lambda at: change(self._make(at)), self.slots).attempt)

        def make(at: int) -> Model:
            if isinstance(found := once(at), str):
                raise InputError(found)
            return found

        return Batch.lazy(make, self.slots, self.layout)

    def sample(self) -> _Model:
        """The first instance that can be read."""
        readable = (found for found in map(self.attempt, range(len(self))) if not isinstance(found, str))
        return next(readable, None) or self[0]

    def __repr__(self) -> str:
        return f"<Batch: {counted(len(self), 'slot')}>"


def as_batch(instances: Iterable[Model]) -> Batch:
    batch = instances if isinstance(instances, Batch) else Batch(instances)
    require_slots(len(batch))
    return batch


def unstacked(instance: Model) -> Batch:
    """The batch of one slot that stands for a plain instance."""
    return Batch.lazy(lambda _: instance, [0], Layout([0], stacked=False))


def require_slots(slots: int, prbs: int = 0) -> None:
    """Raise InputError if a batch cannot have so many slots, or so many PRBs in all."""
    if not 0 < slots <= MOST_SLOTS:
        raise InputError(f"there are {slots:,} slots; a batch has 1 to {MOST_SLOTS:,}")
    if prbs > MOST_BATCH_PRBS:
        raise InputError(f"the slots have {prbs:,} PRBs in all; the limit is {MOST_BATCH_PRBS:,}")
