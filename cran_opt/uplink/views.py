"""The rows and pictures of an uplink slot."""

from typing import Any

import numpy as np

from cran_opt.core.labels import Label
from cran_opt.core.types import Ints
from cran_opt.core.views import Columns, Grid, Section
from cran_opt.messages import counted
from cran_opt.uplink.checker import SlotVerdict, amounts
from cran_opt.uplink.schedule import NOBODY
from cran_opt.uplink.slot import Slot

_FIGURES = ("mbps", "mbips", "fronthaul_mbps", "value")
_MEASURES = {
    "served_users": "users",
    "used_prbs": "prbs",
    "cloud_used_mbips": "mbips",
    "fronthaul_used_mbps": "fronthaul_mbps",
}


def measures(slot: Slot, verdict: SlotVerdict | None) -> dict[str, float | None]:
    own = amounts(slot, verdict.grants if verdict else ())
    found = {title: own[total].sum() for title, total in _MEASURES.items()}
    for operator in range(len(slot.item_labels["operator"].values)):
        found[f"rate_mbps.{slot.name('operator', operator)}"] = own["mbps"][slot.operator == operator].sum()
    return {key: float(value) if verdict else None for key, value in found.items()}


def sections(slot: Slot, verdict: SlotVerdict) -> list[Section]:
    header = ["cell", "user", "PRBs", "at", "MCS", "SINR dB", "Mbps", "Mbips", "value"]
    header += ["bits", "fronthaul Mbps"] if slot.quantiser else []
    rows = []
    for grant in verdict.grants:
        who = [slot.name("cell", slot.cell[grant.user]), slot.name("user", grant.user)]
        how = [len(grant.prbs), _stretches(grant.prbs), grant.mcs, round(grant.sinr_db, 1)]
        rows.append([*who, *how, grant.mbps, grant.mbips, grant.value, grant.bits, grant.fronthaul_mbps][: len(header)])
    used = f"{sum(len(grant.prbs) for grant in verdict.grants):,} of {counted(slot.cell_prbs.sum(), 'PRB')}"
    line = f"The grants give {used} to {len(rows):,} of {counted(slot.n_users, 'user')}."
    return [Section("Grants", [line], header, rows)]


def _stretches(prbs: Ints) -> str:
    """Such as "0-7, 16-23"."""
    stretches = np.split(prbs, np.flatnonzero(np.diff(prbs) > 1) + 1)
    return ", ".join(f"{own[0]}-{own[-1]}" if len(own) > 1 else str(own[0]) for own in stretches)


def answer_table(slot: Slot, verdict: SlotVerdict | None, per: str) -> Columns:
    """A row for each user, which `read_answer` takes back as a table of grants."""
    place = "first_prb" if slot.contiguous else "rbgs"
    names = ("user", "cell", "prbs", place, "mcs", "bits", *_FIGURES)
    if verdict is None:
        return dict.fromkeys(names, ())
    rows: list[dict[str, Any]] = [
        {"user": slot.name("user", user) if slot.user_names else user, "prbs": 0, **dict.fromkeys(_FIGURES, 0.0)}
        | {"cell": slot.name("cell", cell) if slot.cell_names else cell}
        for user, cell in enumerate(slot.cell.tolist())
    ]
    for grant in verdict.grants:
        held = np.isin(range(slot.bands[slot.cell[grant.user]].n_rbgs), grant.prbs // slot.rbg)
        where = {"prbs": len(grant.prbs), "first_prb": int(grant.prbs[0]), "rbgs": "".join(map(str, 1 * held))}
        rows[grant.user] |= {key: getattr(grant, key) for key in ("mcs", "bits", *_FIGURES)} | where
    return {name: [row.get(name) for row in rows] for name in names}


def grids(slot: Slot, verdict: SlotVerdict | None) -> dict[str, Grid]:
    users = [slot.name("user", user) for user in range(slot.n_users)]
    if verdict is None:
        rows = Label.numbered(np.arange(slot.n_users).repeat(slot.sinr.shape[1]), users)
        axes = "RBG" if slot.rbg > 1 else "PRB", "user"
        return {"sinr_db": Grid("SINR", 10 * np.log10(slot.sinr).ravel(), rows, axes, "dB")}
    schedule = verdict.allocation
    owner = np.concatenate(schedule.owner)
    user, mcs, bits = np.where(owner == NOBODY, np.nan, [owner, schedule.mcs[owner], schedule.bits[owner]])
    cells, axes = Label.numbered(np.arange(slot.n_cells).repeat(slot.cell_prbs), slot.cell_names), ("PRB", "cell")
    found = {"user": Grid("user", user, cells, axes, names=users), "mcs": Grid("MCS", mcs, cells, axes, "index")}
    return found | ({"bits": Grid("quantisation", bits, cells, axes, "bits")} if slot.quantiser else {})
