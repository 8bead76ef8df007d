"""The rows and pictures of an uplink slot."""

from typing import Any

import numpy as np

from cran_opt.core.labels import Label
from cran_opt.core.views import Columns, Grid
from cran_opt.uplink.checker import SlotVerdict
from cran_opt.uplink.schedule import NOBODY
from cran_opt.uplink.slot import Slot

_FIGURES = ("mbps", "mbips", "fronthaul_mbps", "value")


def answer_table(slot: Slot, verdict: SlotVerdict | None) -> Columns:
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
