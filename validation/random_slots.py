"""Small random uplink slots with every key in play, for the property tests and the campaign."""

from typing import Any

import numpy as np

from cran_opt.core.constraints import Constraint
from cran_opt.network.decoders import DecoderTable, shannon_db
from cran_opt.network.quantisers import QuantiserTable
from cran_opt.uplink import standard
from cran_opt.uplink.decoders import GapDecoder, McsDecoder
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.slot import SUMS


def random_slot(seed: int, most_users: int = 4, most_rbgs: int = 4) -> Uplink:
    """With the default sizes, every grant can be tried one by one. Some slots are infeasible."""
    random = np.random.default_rng(seed)

    def pick(*options: Any) -> Any:
        return options[random.integers(len(options))]

    def column(values: Any) -> list[Any] | None:
        return pick(None, [pick(value, value, None) for value in values.tolist()])

    users, cells, rbg = int(random.integers(2, most_users + 1)), pick(1, 1, 2, 3), pick(1, 1, 2, 3, 4, 7)
    table, cell = pick(*standard.MCS_TABLES), random.integers(cells, size=users)
    cell_prbs = random.integers(rbg + 1, min(most_rbgs * rbg, standard.MOST_LTE_PRBS) + 1, cells)
    by_rbg = pick(0, 0, 0.5, 1)
    sinr_db = [
        (mean + random.normal(0, 5, -(-cell_prbs[own] // rbg))).round(1) if random.random() < by_rbg else mean
        for mean, own in zip(random.uniform(-6, 28, users).round(1), cell, strict=True)
    ]
    free = Uplink(
        cell=cell,
        sinr_db=sinr_db,
        cell_prbs=cell_prbs,
        rbg=rbg,
        contiguous=pick(True, False),
        sizes=pick(None, "any", "dft"),
        mcs_table=table,
        slot_ms=pick(None, 0.25, 1),
        re_per_prb=156 if table == "lte" else pick(156, 120, 168),
        decoder=pick(None, GapDecoder(gap_db=4), "srslte", "paper", _by_rate(random), *[_by_mcs(random, table)] * 6),
        quantiser=pick(None, _quantiser(random)),
        operator=random.integers(2, size=users),
        full_power_prbs=column(random.uniform(0.5, 3 * rbg, users).round(1)),
        buffer_bytes=column(random.integers(0, 200 * rbg, users)),
        weight=column(random.integers(0, 12, users) / 4),
        layers=None if table == "lte" else column(random.integers(1, 5, users)),
        labels={"service": [pick("video", "voice") for _ in range(users)]},
        reserved_prbs=pick(0, [pick(0, 1, [int(random.integers(size))]) for size in cell_prbs]),
        cell_names=pick(None, ["north", "south", "1"][:cells]),
        user_names=pick(None, [str(users - user) for user in range(users)]),
    )
    mbps = float(cell_prbs.mean()) * 500 / free.bits_per_mbps  # about what one cell carries
    typical = {"users": 3, "prbs": float(cell_prbs.mean()), "mbps": mbps, "mbips": 2 * mbps, "fronthaul_mbps": 4 * mbps}

    def constraint() -> Constraint:
        total = pick(*SUMS[: -1 if free.quantiser is None else None])
        low, high = (np.sort(random.random(2)) * [0.5, 1] * typical[total]).round(1).tolist()
        bounds = pick({"at_most": high}, {"at_most": high}, {"at_least": low}, {"at_least": low, "at_most": high})
        key, user = pick(*free.item_labels), random.integers(users)
        where = pick(None, {key: free.item_labels[key].values[free.item_labels[key].code[user]]})
        return Constraint(total, where=where, per=pick((), (), "cell", "user", ("cell", "operator")), **bounds)

    links = random.uniform(0.2, 1, cells) * typical["fronthaul_mbps"]
    return free.replace(
        cloud_mbips=pick(None, random.uniform(0.1, 1) * typical["mbips"]),
        fronthaul_mbps=None if free.quantiser is None else column(links),
        constraints=[constraint() for _ in range(pick(0, 1, 1, 2, 3))],
    )


def _by_mcs(random: np.random.Generator, table: str) -> McsDecoder:
    """A few MCS, with iterations of no particular shape, repeated points, and a beta for some."""
    efficiency = standard.efficiency(table)
    mcs = random.choice(len(efficiency), 6, replace=False).repeat(3)
    beta = np.where(random.random(6) < 0.7, random.uniform(1, 30, 6), np.nan).repeat(3)
    sinr_db = shannon_db(efficiency[mcs]).round() + random.integers(1, 9, len(mcs))
    return McsDecoder(mcs=mcs, sinr_db=sinr_db, iterations=random.integers(1, 6, len(mcs)), beta=beta)


def _by_rate(random: np.random.Generator) -> DecoderTable:
    rate = np.repeat([0.3, 1.0, 2.5], 2)
    return DecoderTable(
        rate=rate, sinr_db=shannon_db(rate) + random.uniform(1, 9, 6), iterations=random.uniform(1, 4, 6)
    )


def _quantiser(random: np.random.Generator) -> QuantiserTable:
    """Up to three widths. More bits need not bring more load."""
    bits = random.choice(np.arange(2, 8), random.integers(1, 4), replace=False)
    return QuantiserTable(bits=bits, noise=3 * 4.0**-bits, load=24 * (bits + random.integers(-1, 2, len(bits))))
