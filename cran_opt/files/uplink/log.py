"""Slots from a table with a row for each user, or for each user and RBG. A scheduler's log also has the grants."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch
from cran_opt.core.labels import OWN_LABELS
from cran_opt.core.types import Floats, Ints, Mask
from cran_opt.files.formats import headings, readings, unread
from cran_opt.files.formats.labels import LABEL, label_columns_for, label_values
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.slots import Slots
from cran_opt.files.formats.tables import Source, Table, Wanted, origin_of, read_table
from cran_opt.files.uplink.settings import (
    BY_USER,
    USER_ROLES,
    bare_slot,
    doubt_power,
    list_lengths,
    measured_slot,
    numbered,
)
from cran_opt.messages import InputError, Mendable, counted, errors_at, listed, notice, option, quoted
from cran_opt.network.names import NameColumn, first_alike
from cran_opt.uplink import standard
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedule import GRANT_COLUMNS, is_blank, size_and_position

ROLES = {role: names for role, names in GRANT_COLUMNS.items() if names} | USER_ROLES
ROLES |= {"rbg": ("rbg", "rbgindex", "rbgid", "rbgidx", "subband?")}
_PLACE = ("prbs", "first_prb", "rbgs")
_NOT_BYTES = re.compile("bits?$|(kilo|mega|ki?|mi?)b(ytes?)?$")

Columns = dict[str, Any]


def read_log(source: Source, options: ReadOptions, given: Mapping[str, Any]) -> Batch:
    def others(header: list[str]) -> dict[str, headings.Heading]:
        own_slots = None if options.slot else headings.named("slot", header)
        return label_columns_for(given, OWN_LABELS)(header) | ({"slot": own_slots} if own_slots else {})

    options.mention_unused("axes", "power", "noise", "owners")
    wanted = Wanted(roles=ROLES, needs=[["sinr"]], usual=["user"], others=others, watched=unread.LOOKS, log=True)
    table, slots = read_table(source, wanted, options).by_slot()
    columns, stored = _numbers(table, slots), dict[str, Any]()
    columns["cell"], gaps = np.zeros(len(table.lines), np.int64), {"sinr": np.isnan(columns["sinr"])}
    if len(table.all_cells) in list_lengths("cell", given) and "cell_names" not in given:
        whole_file = NameColumn.of(table.all_cells)  # so that a list by cell means the same whichever rows are kept
        given = {**given, "cell_names": numbered("cell", whole_file, lambda _: "some row", options, given)[0]}
    for role in table.columns.keys() & {*OWN_LABELS}:
        stored[f"{role}_names"], columns[role] = numbered(role, table.labels(role), table.place, options, given)
        gaps[role] = columns[role] < 0
    if "rbgs" in columns and "contiguous" not in given:
        notice(f"grants are bitmaps, so they need not be contiguous; {option('contiguous', True)} says that they must")
        stored["contiguous"] = False
    bare = bare_slot(int(columns["cell"].max()) + 1, stored, given)

    opens = _opens_a_user(table, slots, columns)
    again = opens & (columns["cell"] >= 0) & np.isin(columns.get("mcs", -1), standard.reserved_mcs(bare.mcs_table))
    again &= (granted := _has_a_grant(columns))
    every = np.arange(len(opens))
    usable = np.isin(every, table.complete(gaps, refuse=slots.refuse))
    _remark(table, slots, columns, given, granted, again)
    _remark_on_blanks(table, columns, opens & usable, given)
    labels = {role.removeprefix(LABEL): label_values(table, role) for role in table.columns if role.startswith(LABEL)}
    log, rows_of = _Log(table, columns, labels, stored, given, bare), slots.split(every)

    def make(at: int) -> Uplink:
        rows = rows_of(at)
        return log.slot(rows[usable[rows]], rows[again[rows]])

    layout = replace(table.layout(slots, every), origin=origin_of(source), names=options.names)
    return Batch.lazy(make, slots.labels, layout)


def _numbers(table: Table, slots: Slots) -> Columns:
    options, sinr = table.options, table.columns["sinr"]
    values, unit = table.sinr(slots.refuse)
    columns = {"sinr": readings.sinr_in_db(sinr.name, values, unit, table.place, options, refuse=slots.refuse)}
    for role in table.columns.keys() & {*BY_USER, "mcs", "prbs", "first_prb", "rbg"}:
        small, in_db = role not in ("weight", "buffer_bytes"), role == "headroom_db"
        columns[role], unit = table.numbers(role, small=small, markers=small, refuse=slots.refuse)
        if unit and not (in_db and unit == "db"):
            raise InputError(f"{table.columns[role].name} is in {unit}, which does not suit {role}")
        if role == "buffer_bytes" and _NOT_BYTES.search(headings.squeezed(name := table.columns[role].name)):
            raise InputError(f"{name} is named for another unit, but a buffer is read in bytes: convert and rename it")
        if role in BY_USER and not in_db:
            least = int(role == "layers")
            slots.refuse(columns[role] < least, table.must_be(role, f"at least {least}"))
    if (fractions := np.modf(columns.get("buffer_bytes", [0]))[0] > 0).any():
        place = table.place(int(fractions.argmax()))
        notice(f"{place}: the buffer is no whole number; if a point marks thousands, give {option('decimal', ',')}")
    if "rbgs" in table.columns:
        columns["rbgs"] = np.array(table.columns["rbgs"].cells, object)
    if "rbg" in columns:
        if "user" not in table.columns:
            raise InputError(f"rows by RBG need the column user: {option('names', {'user': 'COLUMN'})} names it")
        rbg = columns["rbg"] - (np.nan_to_num(columns["rbg"], nan=1).min() == 1)  # they may count from 1
        wrong = ~np.isnan(rbg) & ~np.isin(rbg, range(standard.MOST_PRBS))
        slots.refuse(wrong, table.must_be("rbg", "the number of an RBG"))
        columns["rbg"] = np.where(wrong | np.isnan(rbg), -1, rbg).astype(np.int64)
    return columns


def _opens_a_user(table: Table, slots: Slots, columns: Columns) -> Mask:
    """The first row of each user in a slot. Its other rows must be for other RBGs, and say the same of the user."""
    rows = np.arange(len(table.lines))
    user = columns.get("user", -np.ones_like(rows))
    first = np.where(user < 0, rows, first_alike(slots.of_row, columns["cell"] + 1, user + 1))
    twin = first_alike(first, columns["rbg"] + 1) if "rbg" in columns else first
    remedy = unread.remedy(table, slots) if (twin < rows).any() else {}

    def repeated(wrong: Ints) -> InputError:
        return Mendable(
            f"{table.place(twin[wrong[0]])} and {table.place(wrong[0])} are for the same user, so they are not one "
            f"slot: {option('slot')} names the columns of the time, and {option('names')} those of the cell and the "
            f"rbg. The columns are {quoted(table.header, 40)}",
            **remedy,
        )

    slots.refuse(twin < rows, repeated)
    for role in columns.keys() & {*BY_USER, *_PLACE, "mcs", "operator"}:
        own, stated = columns[role], columns[role][first]
        differs = (own != stated) & (own == own) & (own != "")
        slots.refuse(differs, table.must_be(role, "the same as in the user's first row of the slot"))
    return first == rows


def _has_a_grant(columns: Columns) -> Mask:
    return np.greater(columns.get("prbs", 0), 0) | np.array(["1" in bitmap for bitmap in columns.get("rbgs", [""])])


def _remark(table: Table, slots: Slots, columns: Columns, given: Mapping[str, Any], granted: Mask, again: Mask) -> None:
    """Say what a verdict on this log rests on."""
    advice = f"; {option('names', {'buffer_bytes': 'COLUMN'})} reads a buffer in bytes"
    unread.doubt_unread(table, slots, columns["cell"] + 1, advice)
    if table.ignored:
        roles = "such as first_prb, weight or layers"
        notice(f"not read: {quoted(table.ignored, 40)}; if one plays a role, {roles}, see {option('names')}")
    doubt_power(columns, given)
    if not columns.keys() & {"prbs", "rbgs"}:
        return
    if "sinr_prbs" not in {*given, *columns} and {*given, *columns} & {"full_power_prbs", "headroom_db"}:
        notice(
            "each SINR is taken as measured at the width of its row's grant, and is worked back to full power; "
            f"if it is at full power already, give {option('sinr_prbs', 'full-power')}"
        )
    if granted.all():
        notice("every row has a grant: if the log omits users who waited, the optimum cannot pick them instead")
    if again.any():
        first = table.place(int(again.argmax()))
        notice(
            f"a reserved MCS marks {counted(again.sum(), 'retransmission')}, first in {first}: "
            "such a grant's PRBs are held fixed, and it counts no value, effort or fronthaul load"
        )


def _remark_on_blanks(table: Table, columns: Columns, users: Mask, given: Mapping[str, Any]) -> None:
    for role in BY_USER.keys() & columns.keys() - {*given, "sinr_prbs"}:
        if (blank := users & np.isnan(columns[role])).any():
            default = "1" if role in ("weight", "layers") else "no limit"
            where = f"{counted(blank.sum(), 'row')}, first in {table.place(int(blank.argmax()))}"
            notice(f"{table.columns[role].name} is empty in {where}, which is taken as {default}")


@dataclass(frozen=True)
class _Log:
    """A whole table, from which each slot is made when it is taken."""

    table: Table
    columns: Columns
    labels: Columns
    stored: Mapping[str, Any]
    given: Mapping[str, Any]
    bare: Uplink

    def slot(self, rows: Ints, again: Ints) -> Uplink:
        """From its rows that have an SINR, and the first row of each retransmission."""
        if not len(rows):
            raise InputError("no user has an SINR")
        columns, cell, names = self.columns, self.columns["cell"], self.stored.get("user_names")
        key = columns["user"][rows] * self.bare.n_cells + cell[rows] if names else rows
        _, first, user = np.unique(key, return_index=True, return_inverse=True)
        own = rows[first]
        fields = {role: columns[role][own] for role in columns.keys() & {*BY_USER, "cell", "operator"}} | {
            "user_names": names and [names[at] for at in columns["user"][own]],
            "sinr_db": self._by_rbg(rows, own, user) if "rbg" in columns else columns["sinr"][own],
            "labels": {name: column[own] for name, column in self.labels.items()},
            "reserved_prbs": [self._reserved(again[cell[again] == k]) for k in range(self.bare.n_cells)],
        }
        granted = np.array([self._grant(row)[0] or np.nan for row in own.tolist()])
        slot = measured_slot(self.bare, {**self.stored, **fields}, self.given, granted)
        busy = np.isin(own, again)  # it has its one grant already
        return slot.replace(buffer_bytes=np.where(busy, 0, slot.buffer_bytes)) if busy.any() else slot

    def _grant(self, row: int) -> tuple[int, Ints | None]:
        cells = {key: x for key in _PLACE if key in self.columns and not is_blank(x := self.columns[key][row])}
        if not cells.get("prbs") and not cells.get("rbgs", "").strip("0."):
            return 0, None
        with errors_at(self.table.place(row)):
            return size_and_position(self.bare.bands[self.columns["cell"][row]], cells)

    def _reserved(self, rows: Ints) -> int | list[int]:
        grants = [self._grant(row) for row in rows.tolist()]
        count = sum(size for size, _ in grants)
        placed = [prb for _, prbs in grants if prbs is not None for prb in prbs.tolist()]
        if len({*placed}) < len(placed) or (count and count > self.bare.cell_prbs[self.columns["cell"][rows[0]]]):
            raise InputError(f"the retransmissions in {listed(list(map(self.table.place, rows)))} overlap")
        return placed if len(placed) == count else count

    def _by_rbg(self, rows: Ints, own: Ints, user: Ints) -> Floats:
        """[user, RBG]. A user's only row holds for the whole band if it names no RBG."""
        n_rbgs = np.array([band.n_rbgs for band in self.bare.bands])[self.columns["cell"][own]]
        rbg, sinr_db, count = self.columns["rbg"], self.columns["sinr"], np.bincount(user)
        in_band = np.bincount(user, (rbg[rows] >= 0) & (rbg[rows] < n_rbgs[user]))
        wrong = (in_band != np.maximum(count, n_rbgs)) & ~((count == 1) & (rbg[own] < 0))
        if wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"{self.table.place(own[at])}: the user has {counted(count[at], 'SINR')}, but needs one for each of "
                f"its cell's {n_rbgs[at]} RBGs: see {option('rbg')} and {option('cell_prbs')}"
            )
        found = np.where(np.arange(n_rbgs.max()) < n_rbgs[:, None], sinr_db[own, None], np.nan)
        found[user, np.maximum(rbg[rows], 0)] = sinr_db[rows]
        return found
