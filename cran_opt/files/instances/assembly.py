"""From the labelled PRBs of a whole file to its instances, with the same cell and operator numbers in every slot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch, Layout
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Slots
from cran_opt.files.instances.settings import as_fields
from cran_opt.messages import InputError, Place, first_few, is_list, notice, require_given
from cran_opt.network import Floats, Instance, Ints
from cran_opt.network.fields import CAPACITIES, USER_VALUES
from cran_opt.network.names import NameColumn, number_labels, number_users

OWN_LABELS = ("cell", "operator", "user")


@dataclass
class Assembly:
    """`rows`, `prbs` and `labels` run over all PRBs. `fields` hold for every slot, and `by_slot` has a value for each.

    Where there are slots, each has a run of user numbers to itself. `by_user` has the values for those numbers.
    """

    slots: Slots
    rows: Ints
    prbs: dict[str, Any]
    fields: dict[str, Any]
    labels: dict[str, Any] = field(default_factory=dict)
    by_user: dict[str, Any] = field(default_factory=dict)
    by_slot: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        slots: Slots,
        rows: Ints,
        labels: Mapping[str, NameColumn],
        sinr_db: Floats,
        place: Place,
        options: ReadOptions,
        settings: Mapping[str, Any],
    ) -> "Assembly":
        """Each PRB comes from one of the file's `rows`. Labels are matched to any operators and cell names given."""

        def place_of_prb(prb: int) -> str:
            return place(int(rows[prb]))

        fields, first = as_fields(settings), options.first_index
        require_given(CAPACITIES, fields)
        declared = {op.name: op for op in fields.get("operators", ())}
        owners, cells = labels["operator"].take(rows), labels["cell"].take(rows)
        names, operator = number_labels("operator", owners, list(declared) or None, first, place_of_prb)
        cell_names, cell = number_labels("cell", cells, fields.get("cell_names"), first, place_of_prb)
        per_cell = [fields["fronthaul_mbps"], *(op.fronthaul_price for op in declared.values())]
        if "cell_names" not in fields and any(map(np.ndim, per_cell)) and not "".join(cell_names).isdigit():
            notice(f"values per cell are taken in the order {first_few(cell_names, len(cell_names), 20)}")
        fields |= {"operators": [declared.get(name, name) for name in names], "cell_names": cell_names}
        whole = cls(slots, rows, {"cell": cell, "operator": operator, "sinr_db": sinr_db[rows]}, fields)
        if "user" in labels:
            user_names, user = number_users(labels["user"].take(rows), cell, place_of_prb)
            fields.setdefault("user_names", user_names)
            whole.set_users(user)
        return whole

    def set_users(self, user: Ints) -> None:
        """`user` numbers the users of the whole file, and the lists among the fields go by those numbers."""
        self.prbs["user"] = user
        if not self.slots.stacked:
            return
        count = int(user.max()) + 1
        pairs, self.prbs["user"] = np.unique(self.slots.of_row[self.rows] * count + user, return_inverse=True)
        for key in [key for key in USER_VALUES if is_list(self.fields.get(key))]:
            values = self.fields.pop(key)
            if len(values) < count:
                raise InputError(f"{key} must have a value for each of the file's {count} users, but has {len(values)}")
            self.by_user[key] = [values[at] for at in (pairs % count).tolist()]

    def batch(self, finish: Callable[[Instance], Instance] | None, **layout: Any) -> Batch:
        prbs_of, stacked = self.slots.split(self.rows), self.slots.stacked

        def make(at: int) -> Instance:
            prbs = prbs_of(at)
            own = {key: values[prbs] for key, values in self.prbs.items()}
            own |= {"labels": {key: values[prbs] for key, values in self.labels.items()}}
            if "user" in own:
                low, high = own["user"].min() if stacked else 0, own["user"].max() + 1
                own |= {"user": own["user"] - low} | {key: values[low:high] for key, values in self.by_user.items()}
            instance = Instance(**self.fields | own | {key: values[at] for key, values in self.by_slot.items()})
            return finish(instance) if finish else instance

        return Batch.lazy(make, self.slots.labels, Layout(self.slots.labels, stacked, **layout))
