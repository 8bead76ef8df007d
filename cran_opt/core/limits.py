"""The limits that constraints stand for: one for each group of items, each with its own sum."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Labels, by_name, selected
from cran_opt.core.tolerances import TOLERANCE
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.core.verdict import Violation

UNITS = {"mbps": "Mbps", "fronthaul_mbps": "Mbps", "mbips": "Mbips", "cloud_mbips": "Mbips", "prbs": "PRBs"}


class Limits(Sequence[Constraint]):
    """The limits of resolved constraints, in their order. Each limit is itself a Constraint, without `per`.

    Attributes:
        lower, upper: The bounds as they are stated, or infinite, [limit].
        origin: The position of each limit's constraint, [limit].
        members: For each sum, pairs of an item and a limit that counts it, [2, pair].
    """

    def __init__(self, constraints: Sequence[Constraint], labels: Labels) -> None:
        self.constraints, self.labels = tuple(constraints), labels
        self.n_items = len(next(iter(labels.values())).code)
        pairs: dict[str, list[Ints]] = {}
        examples, count = [np.empty(0, np.int64)], 0
        for constraint in self.constraints:
            items = np.flatnonzero(selected(constraint, labels))
            group, first = np.zeros(len(items), np.int64), np.zeros(min(len(items), 1), np.int64)
            for key in constraint.per:
                combined = group * len(labels[key].values) + labels[key].code[items]
                _, first, group = np.unique(combined, return_index=True, return_inverse=True)
            pairs.setdefault(constraint.sum, []).append(np.array([items, count + group]))
            examples.append(items[first])
            count += len(first)
        self.members = {total: np.concatenate(parts, axis=1) for total, parts in pairs.items()}
        self.origin = np.repeat(np.arange(len(self.constraints)), [len(found) for found in examples[1:]])
        self._example = np.concatenate(examples)  # one item of each limit, whose labels are the group's
        self.lower = np.array([-np.inf if c.at_least is None else c.at_least for c in self.constraints])[self.origin]
        self.upper = np.array([np.inf if c.at_most is None else c.at_most for c in self.constraints])[self.origin]

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, limit: int) -> Constraint:  # type: ignore[override]
        constraint, item, labels = self.constraints[self.origin[limit]], self._example[limit], self.labels
        group = {key: labels[key].values[labels[key].code[item]] for key in constraint.per}
        return constraint.changed(where={**constraint.where, **group}, per=())

    def name(self, limit: int) -> str:
        """The limit as a user would type it, such as "prbs <= 12 where cell=north operator=A"."""
        return str(by_name(self[limit], self.labels))

    def of_one_user(self) -> Mask:
        """The limits that name a single user."""
        named = ["user" in c.per or len(c.where.get("user", ())) == 1 for c in self.constraints]
        return np.array(named, bool)[self.origin]

    def use(self, amounts: Mapping[str, Floats]) -> Floats:
        """Each limit's sum, from what each item adds to each sum."""
        use = np.zeros(len(self))
        for total, (item, limit) in self.members.items():
            use += np.bincount(limit, amounts[total][item], len(self))
        return use

    def violations(self, use: Floats, first: int = 0) -> Iterator[Violation]:
        """The limits that `use` breaks, among those of the constraints from the `first` on."""
        excess = np.maximum(use - self.upper, self.lower - use)
        broken = (excess > TOLERANCE * np.maximum(np.abs(use), 1)) & (self.origin >= first)
        for limit in np.flatnonzero(broken).tolist():
            constraint = self.constraints[self.origin[limit]]
            cause = f"the sum {use[limit]:.10g} is too {'high' if use[limit] > self.upper[limit] else 'low'}"
            name, unit = str(by_name(constraint, self.labels)), UNITS.get(constraint.sum, constraint.sum)
            yield Violation(name, self._group(limit), float(excess[limit]), unit, cause)

    def _group(self, limit: int) -> str:
        per, item, labels = self.constraints[self.origin[limit]].per, self._example[limit], self.labels
        return ", ".join(f"{key} {labels[key].name(labels[key].code[item])}" for key in per) or "in all"
