"""An allocation from a table with one row per PRB."""

from collections import Counter

import numpy as np

from cran_opt.files.allocations.form import LABELS, Entries, counted, rate_role, rate_unit
from cran_opt.files.answers.values import INDEX
from cran_opt.files.formats.slots import refuse_file
from cran_opt.files.formats.table_writer import unprotect
from cran_opt.files.formats.tables import Table
from cran_opt.messages import InputError, notice, option, quoted, show
from cran_opt.network import Floats, Instance, Ints
from cran_opt.network.allocation import sell_spare
from cran_opt.network.names import NameColumn, likeness, tidy_labels


def table_entries(table: Table, instance: Instance) -> Entries:
    role = rate_role(table.columns, table.options)
    (rate, unit), (bits, _) = table.numbers(role, small=True), table.numbers("bits", small=True)
    if len(rate) == 1 < instance.n_prbs and np.isnan(rate[0]) and "method" in table.columns:
        raise InputError("this result has no allocation")
    keep = counted(np.isnan(rate) | np.isnan(bits), instance, table.place, table.options, "rows")
    order = keep[rows_of_prbs(table.rows(keep), instance)]
    table, gains = table.rows(order), instance.coefficients
    cloud = _slice(table, "cloud", instance, np.zeros_like(instance.cell), gains.cloud[:, None])
    fronthaul = _slice(table, "fronthaul", instance, instance.cell, gains.fronthaul)
    unit = rate_unit(role, table.columns[role].name, unit)
    return Entries(rate[order], bits[order], unit, table.place, None if cloud is None else cloud[:, 0], fronthaul)


def rows_of_prbs(table: Table, instance: Instance) -> Ints:
    """For each PRB of the instance, its row. Labels decide, and position only among rows whose labels are alike."""
    own = {"cell": instance.cell, "operator": instance.operator}
    names = {"cell": instance.cell_names, "operator": tuple(operator.name for operator in instance.operators)}
    if "user" in table.columns and instance.user_names:  # a name may occur in several cells
        users = NameColumn.of([instance.user_name(user) for user in instance.users.of_prb])
        own["user"], names["user"] = users.index, tuple(users.texts)
    given = {role: _indices(table, role, names[role], own[role]) for role in own if role in table.columns}
    straight = np.arange(instance.n_prbs)

    def matched(roles: list[str], within: Floats | Ints) -> Ints:
        order = np.empty_like(straight)
        order[np.lexsort([straight, *(own[role] for role in roles)])] = np.lexsort(
            [within, *(given[role] for role in roles)]
        )
        return order

    prb = table.numbers("prb", markers=False)[0] if "prb" in table.columns else None
    contested = (instance.labels or {}).get("prb", straight)
    if prb is not None and len({*prb}) < len(prb) and Counter(prb.tolist()) == Counter(contested.tolist()):
        own["prb"], given["prb"], prb = contested, prb.astype(contested.dtype), None  # a label like the others
    if prb is not None:
        refuse_file(~(np.abs(prb) < 1e15), table.must_be("prb", "a finite number"))
        if any(np.array_equal(np.sort(prb), straight + first) for first in (0, 1)):
            order = np.argsort(prb)
        elif "cell" in given:
            _refuse_repeats(table, given["cell"], prb)
            order = matched(["cell"], prb)
        elif any((given[role] != own[role]).any() for role in given) or INDEX in table.columns:
            raise InputError("the column prb does not number the PRBs from 0 or 1, and there is no column cell")
        else:
            notice("the column prb does not number the PRBs from 0 or 1, so the rows are taken in the instance's order")
            order = straight
    else:
        roles = list(given) if given.keys() & {"cell", "user", "prb"} else []
        order = matched(roles, straight)
        if INDEX in table.columns and "user" not in given and (order != matched(roles, table.numbers(INDEX)[0])).any():
            raise InputError(
                "the rows are not in the order of their index, so either could say which PRB a row is for: "
                "add a column prb, or call sort_index() or reset_index(drop=True)"
            )
    for role, indices in given.items():
        if (wrong := indices[order] != own[role]).any():
            at = int(wrong.argmax())
            label = show(table.columns[role].cells[order[at]])
            raise InputError(f"{table.place(order[at])} has {role} {label}, but stands for {instance.describe_prb(at)}")
    if (order != straight).any():
        by = ", ".join(table.columns[role].name for role in LABELS if role in table.columns)
        notice(f"the rows are not in the instance's order, and are matched to its PRBs by {by}")
    return order


def _refuse_repeats(table: Table, cell: Ints, prb: Floats) -> None:
    order = np.lexsort([prb, cell])
    if (same := (np.diff(cell[order]) == 0) & (np.diff(prb[order]) == 0)).any():
        at = int(same.argmax())
        raise InputError(f"{table.place(order[at])} and {table.place(order[at + 1])} have the same cell and PRB")


def _indices(table: Table, role: str, names: tuple[str, ...], own: Ints) -> Ints:
    """Labels are the instance's names, numbers from 0 or 1, or other names that group the rows as the instance does."""
    cells = table.columns[role].cells
    spellings = list(dict.fromkeys(cells))
    labels = tidy_labels([unprotect(text) for text in spellings], names)
    sizes = np.bincount(own, minlength=len(names))
    keys = [(labels, names), (list(map(likeness, labels)), list(map(likeness, names)))]
    keys += [(labels, [str(index + first) for index in range(len(names))]) for first in (0, 1)]
    matches = []
    for found, known in keys:
        index = {name: at for at, name in enumerate(known)}
        if index.keys() >= set(found):
            lookup = {text: index[label] for text, label in zip(spellings, found, strict=True)}
            matches.append(np.array([lookup[text] for text in cells]))
    if matches:
        return next((m for m in matches if np.array_equal(np.bincount(m, minlength=len(names)), sizes)), matches[0])
    tidy = dict(zip(spellings, labels, strict=True))
    pairs = {(tidy[text], names[index]) for text, index in zip(cells, own.tolist(), strict=True)}
    contradicts = any(label != name for label, name in pairs if not label or label in names)
    if len(pairs) == len(set(labels)) == np.count_nonzero(sizes) and not contradicts:
        notice(f"the {role}s {quoted(dict.fromkeys(labels))} are not the instance's, but group the rows alike")
        return own
    stranger = next((text for text, label in zip(spellings, labels, strict=True) if label not in names), spellings[0])
    raise InputError(
        f"{table.place(cells.index(stranger))}: {role} {show(stranger)} is not among the instance's, {quoted(names)}"
    )


def _slice(table: Table, role: str, instance: Instance, resource: Ints, gain: Floats) -> Floats | None:
    """[operator, resource], from a column that repeats each slice on the rows of its PRBs."""
    if role not in table.columns:
        return None
    name = table.columns[role].name
    if "slice" not in name.lower() and role not in table.options.names:  # as likely each PRB's own use
        notice(f"the column {show(name)} is ignored; if it holds slices, give {option('names', {role: 'NAME'})}")
        return None
    values = table.numbers(role, markers=False)[0]
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return None
    slices = np.full(gain.shape, np.nan)
    slices[instance.operator[rows], resource[rows]] = values[rows]
    stated = slices[instance.operator, resource]
    wrong = ~np.isfinite(stated) | (~np.isnan(values) & (values != stated))
    refuse_file(wrong, table.must_be(role, "one finite value on all the rows of a slice"))
    # An operator with no PRB in a cell has no row there, yet may have bought what the others left.
    capacity = np.atleast_1d(instance.cloud_mbips if role == "cloud" else instance.fronthaul_mbps)
    return sell_spare(np.nan_to_num(slices), capacity, np.where(np.isnan(slices), gain, 0))
