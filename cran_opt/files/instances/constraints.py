"""Constraints on the slots of a batch. One that counts nothing in some slot does not bind there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from cran_opt.core.batch import Batch, Slot
from cran_opt.core.constraints import Constraint, as_constraints
from cran_opt.core.labels import applicable
from cran_opt.files.formats.slots import slot_key
from cran_opt.messages import InputError

BY_SLOT = "constraints_by_slot"
"""Among the settings of a file of arrays, pairs of a slot and its constraints, if the slots differ in those."""


def constrained(batch: Batch, constraints: Sequence[Constraint]) -> Batch:
    """The batch with these constraints added. Raises InputError for a `where` that matches nothing in any slot."""
    if len(batch) == 1:
        return _each(batch, lambda _, one: _added(one, constraints))
    names = [
        constraint.changed(where={key: value})
        for constraint in constraints
        for key, values in constraint.where.items()
        for value in values
        if isinstance(value, str)
    ]
    unmatched = [*names, *constraints]
    for one in map(batch.attempt, range(len(batch))):
        if not isinstance(one, str):
            found = [constraint for constraint in unmatched if _binding([constraint], one)]
            _added(one, _binding(found, one))  # the model refuses a sum or a label that it lacks
            unmatched = [constraint for constraint in unmatched if constraint not in found]
        if not unmatched:
            return _each(batch, lambda _, one: _added(one, _binding(constraints, one)))
    if unmatched[0] in names:
        _added(batch.sample(), unmatched[:1])  # its error suggests a name
    raise InputError(f"constraint {str(unmatched[0])!r}: its where matches nothing in any slot")


def stored_constraints(each: Mapping[Slot, Iterable[Constraint]]) -> dict[str, Any]:
    """The settings that hold the constraints of these slots."""
    pairs = [(slot, [constraint.to_dict() for constraint in own]) for slot, own in each.items()]
    if all(own == pairs[0][1] for _, own in pairs):
        return {"constraints": pairs[0][1]} if pairs[0][1] else {}
    return {"format": 3, "constraints": [], BY_SLOT: pairs}


def with_stored_constraints(batch: Batch, pairs: Any) -> Batch:
    """The inverse of `stored_constraints`, from what it gave as `BY_SLOT`."""
    if not isinstance(pairs, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{BY_SLOT} must list pairs of a slot and its constraints")
    like = batch.slots[0]
    own = {slot_key(slot, like): as_constraints(stated) for slot, stated in pairs}
    if not own.keys() <= {slot_key(slot, like) for slot in batch.slots}:
        raise InputError("the file's constraints differ from slot to slot, so it must be read by its own slots")
    return _each(batch, lambda slot, one: _added(one, own.get(slot_key(slot, like), ())))


def _binding(constraints: Sequence[Constraint], one: Any) -> list[Constraint]:
    """Those that count something in this slot, and those with an unknown label, which the model is to refuse."""
    unknown = [constraint for constraint in constraints if constraint.where.keys() - one.item_labels.keys()]
    return unknown or list(applicable(constraints, one.item_labels))


def _added(one: Any, constraints: Sequence[Constraint]) -> Any:
    return one.replace(constraints=[*one.constraints, *constraints]) if constraints else one


def _each(batch: Batch, change: Callable[[Slot, Any], Any]) -> Batch:
    """Unlike `Batch.map`, this keeps no instance in memory."""

    def make(at: int) -> Any:
        if isinstance(one := batch.attempt(at), str):
            raise InputError(one)
        return change(batch.slots[at], one)

    return Batch.lazy(make, batch.slots, batch.layout)
