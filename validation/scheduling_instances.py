"""Seeded families of instances with constraints, of choice tables and of uplink slots, for the benchmark."""

from collections.abc import Callable
from typing import Any

import numpy as np

import cran_opt
from cran_opt import ChoiceTable, Instance, Uplink
from cran_opt.core.model import Model

Family = Callable[[int], Model]


def pools(seed: int) -> Instance:
    """The paper's 210 PRBs, with two pools of the cloud."""
    limits = ["mbips <= 9 where cell=0,1,2", "mbips <= 21 where cell=3,4,5,6"]
    floored = cran_opt.Decoder(floor_at_zero=True)
    return cran_opt.generate(seed=seed, cloud_mbips=40, fronthaul_mbps=45, decoder=floored, constraints=limits)


def shared_links(seed: int) -> Instance:
    """The same, with two switches behind one trunk."""
    switches = ["fronthaul_mbps <= 118 where cell=0,1,2", "fronthaul_mbps <= 160 where cell=3,4,5,6"]
    limits = [*switches, "fronthaul_mbps <= 270"]
    return cran_opt.generate(seed=seed, cloud_mbips=30, fronthaul_mbps=48, constraints=limits)


def contested(seed: int) -> Instance:
    """The same, where three operators contend for each PRB and none may have more than 12 in a cell."""
    drop = cran_opt.generate(seed=seed, prbs=(30, 30, 30), cloud_mbips=45, fronthaul_mbps=42, idle="any")
    prb = np.empty(drop.n_prbs, np.int64)
    prb[np.lexsort((drop.operator, drop.cell))] = np.arange(drop.n_prbs) % 30
    return drop.replace(labels={"prb": prb}, constraints=["prbs <= 1 per cell,prb", "prbs <= 12 per cell,operator"])


def dense_table(seed: int, users: int = 20, rows: int = 5, sums: int = 6) -> ChoiceTable:
    """Every row adds to every sum, and is worth about what it adds."""
    random = np.random.default_rng(seed)
    amounts = random.integers(0, 10, (sums, users * rows))
    value = (100 * amounts.mean(axis=0) / 3 + random.uniform(0, 40, users * rows)).round(1)
    columns = {"user": np.arange(users * rows) // rows, "value": value} | {f"r{k}": amounts[k] for k in range(sums)}
    return ChoiceTable(columns, constraints=[f"r{k} <= {2.75 * users}" for k in range(sums)])


def assignment_table(seed: int, users: int = 100, processors: int = 10) -> ChoiceTable:
    """Each job must go to one processor, at the least cost."""
    random, count = np.random.default_rng(seed), users * processors
    user, processor = np.divmod(np.arange(count), processors)
    columns = {"user": user, "processor": processor}
    columns |= {"us": random.integers(5, 26, count), "value": random.integers(10, 51, count)}
    deadline = f"us <= {0.8 * 15 * users / processors} per processor"
    return ChoiceTable(columns, constraints=[deadline], must_choose=True, sense="min")


def long_table(seed: int, rows: int) -> ChoiceTable:
    """Users with 100 rows each, in cells of 10 users, under one cloud."""
    random, user = np.random.default_rng(seed), np.arange(rows) // 100
    prbs, level = random.integers(1, 26, rows), random.uniform(0.2, 5, rows)
    value = (prbs * np.sqrt(level) * random.uniform(0.5, 2, rows // 100)[user]).round(3)
    columns = {"user": user, "cell": user // 10, "prbs": prbs, "mbips": (prbs * level).round(3), "value": value}
    return ChoiceTable(columns, constraints=long_limits(rows))


def long_limits(rows: int) -> list[str]:
    return ["prbs <= 100 per cell", f"mbips <= {rows / 4}"]


def _slots(**fields: Any) -> Callable[[int], Uplink]:
    return lambda seed: cran_opt.generate_uplink(seed=seed, **{"decoder": "srslte"} | fields)


def city(seed: int, cells: int) -> Uplink:
    """Cells of 273 PRBs and 16 users, under one cloud."""
    return _slots(cells=cells, users=16, cell_prbs=273, cloud_mbips=_CLOUD_OF_A_CELL * cells)(seed)


_CLOUD_OF_A_CELL = 300
_SLICES = ["prbs <= 45 per cell,operator", "mbps >= 40 per operator"]

CONSTRAINED: dict[str, Family] = {"pools": pools, "shared links": shared_links, "contested PRBs": contested}
UNSTRUCTURED: dict[str, Family] = {"dense table": dense_table, "assignment": assignment_table}
ONE_CELL = _slots(cells=1, users=32, cell_prbs=273, decoder=None)
SLOTS: dict[str, Family] = {
    "links": _slots(cells=7, users=8, quantiser="bfp", cloud_mbips=400, fronthaul_mbps=190),
    "layers": _slots(cell_prbs=106, layers=[1, 2] * 12, quantiser="bfp", cloud_mbips=500, fronthaul_mbps=450),
    "slices": _slots(cells=4, users=9, cell_prbs=106, operators=3, cloud_mbips=450, constraints=_SLICES),
    "SINRs by PRB": _slots(cells=2, users=10, cell_prbs=50, mcs_table="lte", selective=True, cloud_mbips=60),
}
