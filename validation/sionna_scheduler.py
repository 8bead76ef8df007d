"""Judges Sionna's own proportional-fair scheduler and link adaptation, on seeded channels.

    pip install ".[sionna]"
    python -m validation.sionna_scheduler > validation/sionna_scheduler.md

Sionna's error rate depends on the size of a block, while a decoder of `Uplink` has one threshold for each MCS. So each
slot is judged twice. The first verdict gives each MCS its lowest threshold at any size, which favours the optimum a
little. The second keeps only those grants of the slot's choice table that meet Sionna's target by Sionna's own account.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np

import cran_opt
from cran_opt import McsDecoder, Uplink
from cran_opt.core.types import Floats, Ints
from validation.record import provenance, table

try:
    import sionna
    import torch
    from sionna.sys import EESM, InnerLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction
except ModuleNotFoundError as error:
    MISSING = error.name
else:
    MISSING = None

USERS, RBGS, RBG = 8, 10, 4
DATA_SYMBOLS, SUBCARRIERS = 13, 12
TARGET_BLER = 0.1
WARM_UP = 50  # slots in which the scheduler's averages settle
PUSCH, TABLE, MCS_COUNT = 0, 1, 29
GRID_DB = np.arange(-5, 30.01, 0.1)  # on which Sionna looks up an error rate, at the nearest point


def lowest_thresholds(phy: PHYAbstraction) -> McsDecoder:
    """Each MCS from the first SINR on at which a code block of some size meets the target, with Sionna's betas."""
    decodes = (phy.bler_table_interp[PUSCH, TABLE - 1, :MCS_COUNT] <= TARGET_BLER).any(dim=1).numpy()
    mcs = np.flatnonzero(decodes.any(axis=1))
    beta = np.take(EESM().beta_table["index"][TABLE], mcs)
    return McsDecoder(mcs=mcs, sinr_db=GRID_DB[decodes[mcs].argmax(axis=1)] - 0.05, beta=beta)


def meets_target(phy: PHYAbstraction, mcs: Ints, sinr_db: Floats, prbs: Ints) -> np.ndarray:
    """Whether Sionna decodes each of these grants often enough, from its effective SINR."""
    elements = torch.tensor(prbs * SUBCARRIERS * DATA_SYMBOLS)
    *_, error_rate, _ = phy(torch.tensor(mcs), sinr_eff=torch.tensor(10 ** (sinr_db / 10)), num_allocated_re=elements)
    return (error_rate <= TARGET_BLER).numpy()


def scheduled(phy: PHYAbstraction, seed: int) -> Iterator[tuple[Uplink, dict[str, list], int]]:
    """Slot after slot: its users with Sionna's weights, Sionna's grants, and how many more missed its own target."""
    scheduler = PFSchedulerSUMIMO(USERS, RBGS, DATA_SYMBOLS)
    adapt = InnerLoopLinkAdaptation(phy, bler_target=TARGET_BLER)
    site = cran_opt.generate_uplink(
        seed=seed, cells=1, users=USERS, cell_prbs=RBGS * RBG, rbg=RBG, contiguous=False, buffer_bytes=None
    ).replace(decoder=lowest_thresholds(phy))
    random, last_mbps = np.random.default_rng(seed), np.zeros(USERS)
    while True:
        sinr = site.sinr * random.gamma(2, 1 / 2, (USERS, RBGS))  # Rayleigh fading, combined over two antennas
        achievable = torch.tensor(np.log2(1 + sinr).T).expand(DATA_SYMBOLS, RBGS, USERS)
        held = scheduler(torch.tensor(last_mbps), achievable)[0, :, :, 0].numpy().T  # [user, RBG]
        prbs = held.sum(axis=1) * RBG
        spread = held * sinr * np.minimum(1, site.full_power_prbs / np.maximum(prbs, 1))[:, None]
        on_grid = torch.tensor(spread.T.repeat(RBG * SUBCARRIERS, axis=0)).expand(DATA_SYMBOLS, -1, -1)[..., None]
        mcs = adapt(sinr=on_grid, mcs_table_index=TABLE, mcs_category=PUSCH)
        *_, error_rate, _ = phy(mcs, sinr=on_grid)
        sent = np.flatnonzero((prbs > 0) & (error_rate <= TARGET_BLER).numpy())

        slot = site.replace(sinr_db=10 * np.log10(sinr), weight=1 / scheduler.rate_achieved_past.numpy())
        grants = {"user": sent.tolist(), "mcs": mcs.numpy()[sent].tolist(), "rbgs": held[sent].tolist()}
        yield slot, grants, np.count_nonzero(prbs) - len(sent)
        last_mbps = np.zeros(USERS)
        for grant in slot.verify(grants).grants:
            last_mbps[grant.user] = grant.mbps


def strict_optimum(phy: PHYAbstraction, slot: Uplink) -> float:
    """The best value with grants that Sionna itself would pass."""
    grants = slot.to_table()
    kept = meets_target(phy, *(grants.columns[key] for key in ("mcs", "sinr_db", "prbs")))
    result = cran_opt.solve(grants.replace(choices={key: column[kept] for key, column in grants.columns.items()}))
    assert result.status == "optimal" and result.objective is not None, result.message
    return result.objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--slots", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if MISSING:
        parser.error(f'{MISSING} is not installed; run pip install ".[sionna]"')
    sionna.phy.config.precision, sionna.phy.config.device = "double", "cpu"
    phy = PHYAbstraction()

    checks, strict_gaps, missed = [], [], 0
    for at, (slot, grants, failed) in zip(range(WARM_UP + args.slots), scheduled(phy, args.seed), strict=False):
        if at >= WARM_UP:
            checks.append(cran_opt.check(slot, grants))
            if checks[-1].feasible:
                strict_gaps.append(1 - checks[-1].objective / strict_optimum(phy, slot))
            missed += failed
    feasible = [check for check in checks if check.feasible]
    gaps = {"Each MCS at its lowest threshold": [check.gap for check in feasible], "Sionna's own": strict_gaps}

    print(f"# Sionna's scheduler against the optimum\n\n{provenance('python -m validation.sionna_scheduler')}\n")
    print(
        f"Sionna {sionna.__version__} schedules {USERS} users with full buffers on {RBGS} RBGs of {RBG} PRBs, with "
        f"made-up channels. {len(feasible)} of its {len(checks)} schedules are feasible. {missed} more grants miss "
        "Sionna's own error target at every MCS, and count as not sent.\n"
    )
    rows = [(name, f"{np.mean(own):.1%}", f"{np.max(own):.1%}") for name, own in gaps.items()]
    print(table(["The optimum's decoder", "Mean gap", "Worst gap"], rows))
    print(f"\nThe verdict on the last slot:\n\n```\n{checks[-1]}\n```")


if __name__ == "__main__":
    main()
