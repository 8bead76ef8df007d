"""From the rows of a whole file to its networks, with the same cell and operator numbers in every slot.

A table and a file of arrays both come here, since an entry of an array is a row too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch, Layout
from cran_opt.files.formats import Given, ReadOptions, Slots
from cran_opt.files.instances.settings import as_fields, grouped
from cran_opt.messages import InputError, Place, first_few, is_list, notice, require_given
from cran_opt.network import Floats, Instance, Ints
from cran_opt.network.fields import CAPACITIES, DECLARED, USER_VALUES
from cran_opt.network.names import NameColumn, number_labels, number_users


@dataclass(frozen=True)
class Prbs:
    """What a file says of its PRBs. Each comes from one of its `rows`, and the other arrays go by row.

    Attributes:
        names: The cell, the operator and any user.
        user: Numbers for users that have no names. Lists among the settings go by the whole file's user numbers.
        labels: The columns that constraints may name.
        of_users: Fields such as `user_weight`, each with its column's name, and values that are NaN where not given.
        by_slot: Fields that have a value for each slot.
    """

    slots: Slots
    rows: Ints
    place: Place
    sinr_db: Floats
    names: Mapping[str, NameColumn]
    user: Ints | None
    labels: Mapping[str, Any]
    of_users: Mapping[str, tuple[str, Floats]] = field(default_factory=dict)
    by_slot: Mapping[str, Any] = field(default_factory=dict)

    def batch(self, settings: Given, options: ReadOptions, given: Given, layout: Layout) -> Batch:
        """`settings` are the fields of every instance, and `given` the keywords of `load`."""
        fields = as_fields(settings)
        require_given(CAPACITIES, fields)
        numbers, prbs_of = self._numbered(fields, options.first_index), self.slots.split(self.rows)

        def make(at: int) -> Instance:
            prbs = prbs_of(at)
            rows, own = self.rows[prbs], {key: values[prbs] for key, values in numbers.items()}
            own["sinr_db"], own["labels"] = self.sinr_db[rows], {key: x[rows] for key, x in self.labels.items()}
            if "user" in own and self.slots.stacked:  # each slot numbers its own users
                there, own["user"] = np.unique(own["user"], return_inverse=True)
                own |= {key: [fields[key][user] for user in there] for key in USER_VALUES if is_list(fields.get(key))}
            own = fields | own | {key: values[at] for key, values in self.by_slot.items()}
            own |= {key: self._by_user(key, rows, own) for key in self.of_users}
            return grouped(Instance(**own), given)

        return Batch.lazy(make, self.slots.labels, layout)

    def _numbered(self, fields: dict[str, Any], first: int | None) -> dict[str, Any]:
        """Each PRB's numbers, by any operators and cell names among the `fields`, which get the names in order."""

        def place(prb: int) -> str:
            return self.place(int(self.rows[prb]))

        names = {role: found.take(self.rows) for role, found in self.names.items()}
        declared = {op.name: op for op in fields.get("operators", ())}
        owners, operator = number_labels("operator", names["operator"], list(declared) or None, first, place)
        cells, cell = number_labels("cell", names["cell"], fields.get("cell_names"), first, place)
        per_cell = [fields["fronthaul_mbps"], *(op.fronthaul_price for op in declared.values())]
        if "cell_names" not in fields and any(map(np.ndim, per_cell)) and not "".join(cells).isdigit():
            notice(f"values per cell are taken in the order {first_few(cells, len(cells), 20)}")
        fields.update(operators=[declared.get(name, name) for name in owners], cell_names=cells)
        if "user" in names:
            users, user = number_users(names["user"], cell, place)
            fields.setdefault("user_names", users)
        elif self.user is not None or self.of_users:
            user = np.arange(len(cell)) if self.user is None else self.user[self.rows]
        else:
            return {"cell": cell, "operator": operator}
        if short := [key for key in USER_VALUES if is_list(fields.get(key)) and len(fields[key]) <= user.max()]:
            raise InputError(f"{short[0]} must have a value for each of the {user.max() + 1} users in the file")
        return {"cell": cell, "operator": operator, "user": user}

    def _by_user(self, key: str, rows: Ints, fields: Given) -> Floats:
        """One value for each user of a slot, from any of its rows. With none, it has the default."""
        name, column = self.of_users[key]
        values, given = np.full(fields["user"].max() + 1, DECLARED[key].default), ~np.isnan(column[rows])
        user, rows = fields["user"][given], rows[given]
        values[user] = column[rows]
        if len(odd := np.flatnonzero(values[user] != column[rows])):
            places = f"{self.place(rows[odd[0]])} and {self.place(rows[user == user[odd[0]]][-1])}"
            raise InputError(f"{places} give user {fields['user_names'][user[odd[0]]]} different values of {name}")
        return values
