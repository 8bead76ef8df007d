"""A method's answers to all slots of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from cran_opt.core.batch import Batch, Slot
from cran_opt.core.types import Floats
from cran_opt.messages import Shown, counted
from cran_opt.methods.result import RESULT_FORMAT, Result

NO_INSTANCE: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Sequence[Result], Shown):
    """What `solve_batch` returns: a Result for each slot, without its history.

    A slot that cannot be read has the status "no_solution", the cause as its message, and None as its instance.

    Attributes:
        batch: The instances.
        bare: The results as they are kept, without their instances, which take most of the memory.
        slots: The slots' labels.
        objective: Each slot's objective, or NaN if it has no allocation.
        ok: Whether every slot has an allocation.
    """

    batch: Batch
    bare: Sequence[Result]

    def __len__(self) -> int:
        return len(self.bare)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "BatchResult": ...

    def __getitem__(self, index: int | slice) -> "Result | BatchResult":
        if isinstance(index, slice):
            return BatchResult(self.batch[index], self.bare[index])
        bare, instance = self.bare[index], self.batch.attempt(range(len(self))[index])
        return bare if isinstance(instance, str) else replace(bare, instance=instance)

    @property
    def slots(self) -> tuple[Slot, ...]:
        return self.batch.slots

    @property
    def objective(self) -> Floats:
        return np.array([result.objective for result in self.bare], float)

    @property
    def ok(self) -> bool:
        return all(result.verdict for result in self.bare)

    def to_dict(self) -> dict[str, Any]:
        """The results as `solve --json` prints them."""
        unanswered = dict.fromkeys(self.batch.sample().answer_keys)  # a slot that cannot be read has no model to ask
        results = [{"slot": slot} | unanswered | one.to_dict() for slot, one in zip(self.slots, self, strict=True)]
        return {"format": RESULT_FORMAT, "results": results}

    def __repr__(self) -> str:
        solved = sum(result.verdict is not None for result in self.bare)
        return f"<BatchResult: {counted(len(self), 'slot')}, {solved:,} with an allocation>"
