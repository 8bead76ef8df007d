"""The answer to a slot, and the forms in which users give it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cran_opt.core.model import same
from cran_opt.core.types import Ints
from cran_opt.messages import counted, notice, option, quoted, strict
from cran_opt.messages.errors import InputError, errors_at, indices, is_list, numbers, show, whole
from cran_opt.network.names import tidy_labels
from cran_opt.uplink import standard
from cran_opt.uplink.band import Band
from cran_opt.uplink.slot import Slot

NOBODY = -1
"""The owner of a PRB that is in no grant, and the MCS of a user who has none."""

GRANT_COLUMNS = {
    "cell": ("cell", "cellindex", "cellid", "cellname", "cells", "pci?", "site?", "siteid?", "rrh?", "bs?"),
    "user": ("user", "userid", "ue", "ueid", "rnti", "crnti"),
    "mcs": ("mcs", "ulmcs", "mcsindex", "imcs"),
    "prbs": ("prbs", "nprb", "nprbs", "numprb", "numprbs", "nofprb", "nofprbs", "prbcount", "nrb", "rbsize"),
    "first_prb": ("firstprb", "startprb", "prbstart", "rbstart", "startrb"),
    "rbgs": ("rbgs", "rbgbitmap", "rbgmask"),
    "bits": ("bits",),
    "run": (),
}
"""The columns of a table of grants, with the headings that they go by."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Who sends on which PRBs, and how.

    Attributes:
        owner: The number of each PRB's user, or -1, as `owner[cell][prb]`.
        mcs: Each user's MCS, or -1 without a grant.
        bits: Each user's quantisation bits, or 0 without a grant or a quantiser.
        contested: Pairs of a user and a PRB of its grant that `owner` gives to another. A feasible schedule has none.
    """

    owner: Sequence[Ints]
    mcs: Ints
    bits: Ints
    contested: Sequence[tuple[int, int]] = ()

    @classmethod
    def of(cls, slot: Slot, grants: Iterable[tuple[int, Ints, int, int]]) -> Schedule:
        """From the user, the PRBs, the MCS and the bits of each grant."""
        owner = tuple(np.full(size, NOBODY) for size in slot.cell_prbs)
        mcs, bits, contested = np.full(slot.n_users, NOBODY), np.zeros(slot.n_users, np.int64), []
        for user, prbs, own_mcs, own_bits in grants:
            row = owner[slot.cell[user]]
            taken = row[prbs] != NOBODY
            row[prbs[~taken]], mcs[user], bits[user] = user, own_mcs, own_bits
            contested += [(int(user), prb) for prb in prbs[taken].tolist()]
        return cls(owner, mcs, bits, tuple(contested))

    def prbs(self) -> dict[int, Ints]:
        """The PRBs of each user who has some, in rising order."""
        found = {user: np.flatnonzero(np.equal(row, user)) for row in self.owner for user in np.unique(row).tolist()}
        for user, prb in self.contested:
            found[user] = np.union1d(found.get(user, prb), prb)
        return {user: found[user] for user in sorted(found) if user != NOBODY}

    def to_dict(self) -> dict[str, Any]:
        """As a result holds it."""
        return strict({key: value for key, value in vars(self).items() if key != "contested" or len(value)})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.to_dict() == other.to_dict()


def read_schedule(slot: Slot, columns: Mapping[str, Any]) -> Schedule:
    """From `owner`, `mcs` and `bits`; or from a table of grants, whose columns docs/uplink.md lists."""
    given = {key: columns[key] for key in ("owner", "contested", *GRANT_COLUMNS) if columns.get(key) is not None}
    if "mcs" not in given or not given.keys() & {"owner", "prbs", "rbgs"}:
        lacking = "prbs" if "mcs" in given else "mcs"
        raise InputError(
            "a schedule needs owner and mcs, or a table of grants with the columns user, mcs and prbs (a count), but "
            f"this has no {lacking}: rename the column that holds it, or see {option('names')}"
        )
    if hasattr(columns, "columns"):  # a table holds names, also where they are numbers
        given |= {key: list(map(str, given[key])) for key in given.keys() & {"user", "cell"}}
    if "bits" not in given and len(slot.widths.bits) > 1:
        raise InputError("the schedule needs bits, since the quantiser offers several widths")
    for key, column in given.items():
        if not is_list(column):
            raise InputError(f"{key} must be a list, not {show(column)}")
    return Schedule.of(slot, _of_owners(slot, given) if "owner" in given else _of_table(slot, given))


def _of_owners(slot: Slot, given: Mapping[str, Any]) -> list[tuple[int, Ints, int, int]]:
    rows = list(given["owner"])
    if slot.n_cells == 1 and not any(map(is_list, rows)):
        rows = [rows]
    if len(rows) != slot.n_cells:
        raise InputError(f"owner needs a row for each of the {slot.n_cells} cells, but has {len(rows)}")
    owner = [_owners(slot, cell, row) for cell, row in enumerate(rows)]
    mcs, bits = list(given["mcs"]), list(given.get("bits", slot.widths.bits[:1].repeat(slot.n_users)))
    for key, column in (("mcs", mcs), ("bits", bits)):
        if len(column) != slot.n_users:
            raise InputError(f"{key} needs an entry for each of the {slot.n_users} users, but has {len(column)}")
    contested = [_contested(slot, pair) for pair in given.get("contested", ())]
    prbs = Schedule(owner, np.empty(0, np.int64), np.empty(0, np.int64), contested).prbs()
    return [(user, own, *_mcs_and_bits(slot, user, mcs[user], bits[user])) for user, own in prbs.items()]


def _owners(slot: Slot, cell: int, row: Any) -> Ints:
    place, size = f"owner[{cell}]", slot.cell_prbs[cell]
    owner = numbers(place, row, least=NOBODY, most=slot.n_users - 1)
    if len(owner) < size or (owner[size:] != NOBODY).any():  # a rectangular array may pad a narrower cell
        raise InputError(f"{place} needs an entry for each of the cell's {size} PRBs, but has {len(owner)}")
    users = owner[:size].astype(np.int64)
    if (users != owner[:size]).any():
        raise InputError(f"{place} must hold the numbers of users, not {show(owner[:size][users != owner[:size]][0])}")
    strangers = users[(users != NOBODY) & (slot.cell[users] != cell)]
    if len(strangers):
        user, home = slot.name("user", strangers[0]), slot.name("cell", slot.cell[strangers[0]])
        raise InputError(f"{place} has user {user}, who is in cell {home}")
    return users


def _contested(slot: Slot, pair: Any) -> tuple[int, int]:
    if not is_list(pair) or len(pair) != 2:
        raise InputError(f"contested must list pairs of a user and a PRB, not {show(pair)}")
    user = whole("a user in contested", pair[0], most=slot.n_users - 1)
    return user, whole("a PRB in contested", pair[1], most=slot.cell_prbs[slot.cell[user]] - 1)


def _of_table(slot: Slot, given: Mapping[str, Any]) -> list[tuple[int, Ints, int, int]]:
    if len({len(column) for column in given.values()}) > 1:
        raise InputError(f"the lengths differ: {', '.join(f'{key} has {len(given[key])}' for key in given)}")
    if "user" not in given:
        if len(given["mcs"]) != slot.n_users:
            raise InputError(f"the grants need the column user, or a row for each of the {slot.n_users} users")
        given = {"user": range(slot.n_users), **given}
    rows: dict[int, dict[str, Any]] = {}
    prbs, sizes = {}, {}
    for values in zip(*given.values(), strict=True):
        row = {key: value for key, value in zip(given, values, strict=True) if not is_blank(value)}
        if _grants_nothing(row) or _is_held_back(slot, row):
            continue
        user = _user(slot, row)
        row = {key: value for key, value in row.items() if key not in ("user", "cell")}
        with errors_at(f"user {slot.name('user', user)}"):
            size, position = size_and_position(slot.bands[slot.cell[user]], row)
            if not same(rows.setdefault(user, row), row):  # a table by RBG repeats the grant
                raise InputError("it has two grants, but a user has at most one in a slot")
        if position is None:
            sizes[user] = size
        else:
            prbs[user] = position
    placed = set(slot.cell[list(prbs)].tolist())
    for user, size in sizes.items():
        cell, band = slot.cell[user], slot.bands[slot.cell[user]]
        in_any_run = len(band.runs) != 1 and "run" not in rows[user]
        if cell in placed or in_any_run or (slot.selective[cell] and size < band.n_prbs):
            cause = "reserved PRBs split its band" if in_any_run else "its place matters"
            raise InputError(f"user {slot.name('user', user)}: its grant needs first_prb or rbgs, as {cause}")
    prbs |= laid_out(slot, {user: (size, _run(slot, user, rows[user])) for user, size in sizes.items()})
    width = None if len(slot.widths.bits) > 1 else slot.widths.bits[0]
    return [
        (user, prbs[user], *_mcs_and_bits(slot, user, row.get("mcs"), row.get("bits", width)))
        for user, row in rows.items()
    ]


def laid_out(slot: Slot, grants: Mapping[int, tuple[int, int]]) -> dict[int, Ints]:
    """The PRBs of users whose grants have only a size, and the number of a run of their band."""
    together: dict[tuple[int, int], list[int]] = {}
    for user, (_, run) in grants.items():
        together.setdefault((slot.cell[user], run), []).append(user)
    found: dict[int, Ints] = {}
    for (cell, run), users in together.items():
        band = slot.bands[cell]
        found.update(zip(users, band.laid_out(band.runs[run], [grants[user][0] for user in users]), strict=True))
    return found


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str | float | np.floating) and (value != value or value == ""))


def _grants_nothing(row: Mapping[str, Any]) -> bool:
    if "rbgs" in row:
        empty = not np.any(row["rbgs"]) if is_list(row["rbgs"]) else not str(row["rbgs"]).strip("0.")
        return empty and not row.get("prbs")
    return row["prbs"] == 0 if "prbs" in row else row.get("mcs", NOBODY) == NOBODY


def _is_held_back(slot: Slot, row: Mapping[str, Any]) -> bool:
    """Whether the row is a retransmission on PRBs that its cell has reserved. Its user need not be in the slot."""
    if row.get("mcs") not in standard.reserved_mcs(slot.mcs_table):
        return False
    if "cell" in row:
        cells = _find(slot, row, "cell")
    else:
        cells = slot.cell[_find(slot, row, "user")].tolist() or list(range(slot.n_cells))
    for cell in cells:
        if reserved := slot.reserved_prbs[cell]:
            size, position = size_and_position(slot.bands[cell], row)
            if isinstance(reserved, tuple) and position is not None:
                if np.isin(position, reserved).all():
                    return True
            elif size <= (len(reserved) if isinstance(reserved, tuple) else reserved):
                return True
    return False


def _find(slot: Slot, row: Mapping[str, Any], key: str) -> list[int]:
    """The row's cell or user. A number counts from 0, and text is a name, as in a constraint."""
    label, value = slot.item_labels[key], row.get(key)
    if isinstance(value, int | float | np.number):
        return label.find(float(value))
    return label.find(*tidy_labels([str(value)], label.names or ()))


def _user(slot: Slot, row: Mapping[str, Any]) -> int:
    users = _find(slot, row, "user")
    if "cell" in row:
        users = [user for user in users if slot.cell[user] in _find(slot, row, "cell")]
    if len(users) > 1:
        raise InputError(f"several cells have a user {show(row['user'])}, so the grants need the column cell")
    if not users:
        cell = f" in the cell {show(row['cell'])}" if "cell" in row else ""
        known = quoted(slot.name("user", user) for user in range(slot.n_users))
        known += "" if isinstance(row.get("user"), str) else ". A number counts from 0, and text is a name"
        raise InputError(f"a grant is for {show(row.get('user'))}{cell}, but the slot has no such user, only {known}")
    if not isinstance(row["user"], str) and str(users[0]) in {*(slot.user_names or ())} - {slot.name("user", users[0])}:
        notice("a number in the grants counts the users from 0, though some have numbers as names: text is a name")
    return users[0]


def _run(slot: Slot, user: int, row: Mapping[str, Any]) -> int:
    return whole("run", row.get("run", 0), most=len(slot.bands[slot.cell[user]].runs) - 1)


def size_and_position(band: Band, row: Mapping[str, Any]) -> tuple[int, Ints | None]:
    """A grant's number of PRBs, and which they are if the row says so."""
    if "rbgs" in row:
        prbs = band.prbs(np.flatnonzero(_bitmap(row["rbgs"], band.n_rbgs)))
        if whole("prbs", row.get("prbs", len(prbs))) != len(prbs):
            raise InputError(f"prbs is {show(row['prbs'])}, but its rbgs have {counted(len(prbs), 'PRB')}")
        if len(prbs) and row.get("first_prb", prbs[0]) != prbs[0]:
            raise InputError(f"first_prb is {show(row['first_prb'])}, but its rbgs start at PRB {prbs[0]}")
        return len(prbs), prbs
    if "prbs" not in row and row.get("mcs", NOBODY) != NOBODY:
        raise InputError("it has an MCS, but no prbs or rbgs")
    size = whole("prbs", row.get("prbs", 0))
    first = whole("first_prb", row.get("first_prb", 0)) if size else 0
    if first + size > band.n_prbs:
        start = f" from PRB {first} on" if "first_prb" in row else ""
        raise InputError(f"its grant of {counted(size, 'PRB')}{start} goes past the band, which has {band.n_prbs}")
    return size, np.arange(first, first + size) if "first_prb" in row else None


def _bitmap(given: Any, n_rbgs: int) -> Ints:
    if isinstance(given, str) and set(given) <= {"0", "1"} and len(given) >= n_rbgs:
        given = [int(digit) for digit in given]
    if not is_list(given) or len(given) < n_rbgs:
        cause = f"rbgs must be text with a 0 or a 1 for each of the {n_rbgs} RBGs, not {show(given)}"
        raise InputError(f"{cause}: see that no leading 0 was lost, and that {option('rbg')} is right")
    bitmap = indices("rbgs", np.asarray(given) * 1 if np.asarray(given).dtype == bool else given, 2)
    if bitmap[n_rbgs:].any():
        raise InputError(f"its grant goes past the band, which has {counted(n_rbgs, 'RBG')}")
    return bitmap


def _mcs_and_bits(slot: Slot, user: int, mcs: object, bits: object) -> tuple[int, int]:
    with errors_at(f"user {slot.name('user', user)}"):
        if is_blank(mcs):
            raise InputError("it has PRBs, but no MCS")
        index = whole("mcs", mcs)
        standard.require_mcs(slot.mcs_table, index)
        return index, whole("bits", bits)
