"""Seeded random slots of an urban macro network at 3.5 GHz. docs/internals/assumptions.md has the recipe."""

from typing import Any, Unpack

import numpy as np

from cran_opt.core.types import Floats
from cran_opt.messages import InputError, whole
from cran_opt.messages.keywords import takes
from cran_opt.uplink import standard
from cran_opt.uplink.fields import MOST_USERS, Settings
from cran_opt.uplink.model import Uplink

_NEAREST_M, _FARTHEST_M = 35.0, 600.0
_CARRIER_GHZ, _PRB_HZ = 3.5, 360e3
_ANTENNA_GAIN_DB, _SHADOWING_DB = 17.0, 6.0
_MOST_POWER_DBM = 23.0
_TARGET_DBM, _COMPENSATION = -76.0, 0.8  # P0 and alpha of fractional power control
_NOISE_DBM = -110.0  # in one PRB, with the receiver's noise figure and interference
_DELAY_SPREAD_S, _PATHS, _ANTENNAS = 300e-9, 8, 2
_BYTES_PER_PRB, _BUFFER_SPREAD = 20.0, 1.3  # a buffer's median for each PRB of the cell, and the deviation of its log
_AVERAGE_SPREAD = 0.5  # the deviation of the log of a user's average rate


@takes(Settings)
def generate_uplink(
    *,
    seed: int = 0,
    cells: int = 3,
    users: int = 8,
    cell_prbs: int = 51,
    operators: int = 1,
    selective: bool = False,
    **fields: Unpack[Settings],
) -> Uplink:
    """A random slot, with buffers, power limits and proportional-fair weights.

    The parameters not listed here are those of `Uplink`, and replace what is drawn. So `weight=1` asks for the sum
    rate, `buffer_bytes=None` for full buffers, and `full_power_prbs=None` for no limit on power.

    Args:
        seed: The same seed gives the same users.
        cells: The number of cells.
        users: The users of each cell.
        cell_prbs: The PRBs of each cell.
        operators: The number of operators, among whom the users are dealt in turn.
        selective: Whether SINRs differ by RBG. Otherwise each user has its mean over the band.
    """
    cells, users = whole("cells", cells, least=1), whole("users", users, least=1)
    if cells * users > MOST_USERS:
        raise InputError(f"cells times users must be at most {MOST_USERS:,}, not {cells * users:,}")
    n_prbs = whole("cell_prbs", cell_prbs, least=1, most=standard.MOST_PRBS)
    rbg = whole("rbg", fields.get("rbg", 1), least=1, most=standard.MOST_PRBS)
    random, count = np.random.default_rng(whole("seed", seed)), cells * users

    distance = np.sqrt(random.uniform(_NEAREST_M**2, _FARTHEST_M**2, count))
    loss_db = 13.54 + 39.08 * np.log10(distance) + 20 * np.log10(_CARRIER_GHZ)  # TR 38.901, UMa without line of sight
    loss_db += random.normal(-_ANTENNA_GAIN_DB, _SHADOWING_DB, count)
    prb_dbm = np.minimum(_TARGET_DBM + _COMPENSATION * loss_db, _MOST_POWER_DBM)
    mean_sinr = 10 ** ((prb_dbm - loss_db - _NOISE_DBM) / 10)
    sinr, starts = mean_sinr[:, None] * _fading(random, count, n_prbs), np.arange(0, n_prbs, rbg)
    sinr = np.add.reduceat(sinr, starts, axis=1) / np.diff(starts, append=n_prbs) if selective else sinr.mean(axis=1)
    average = np.log2(1 + mean_sinr) * random.lognormal(0, _AVERAGE_SPREAD, count)

    drawn: dict[str, Any] = {
        "operator": np.arange(count) % whole("operators", operators, least=1),
        "full_power_prbs": (10 ** ((_MOST_POWER_DBM - prb_dbm) / 10)).round(1),
        "buffer_bytes": np.ceil(_BYTES_PER_PRB * n_prbs * random.lognormal(0, _BUFFER_SPREAD, count)),
        "weight": np.maximum((np.median(average) / average).round(2), 0.01),
    }
    drawn.update(fields)
    cell = np.arange(count) // users
    return Uplink(cell=cell, sinr_db=(10 * np.log10(sinr)).round(2), cell_prbs=n_prbs, **drawn)


def _fading(random: np.random.Generator, users: int, n_prbs: int) -> Floats:
    """Rayleigh paths with random delays, combined over the antennas. The mean gain is 1, [user, PRB]."""
    delay = random.exponential(_DELAY_SPREAD_S, (_PATHS, users, 1, 1))
    amplitude = random.normal(size=(_PATHS, users, _ANTENNAS, 1, 2)) @ np.array([1, 1j]) / np.sqrt(2 * _PATHS)
    turn = -2j * np.pi * _PRB_HZ * np.arange(n_prbs)
    channel = sum(amplitude[path] * np.exp(turn * delay[path]) for path in range(_PATHS))
    return (np.abs(channel) ** 2).mean(axis=1)
