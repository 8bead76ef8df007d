"""PRBs from arrays of SINR or channel gains, and what looks implausible in such arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cran_opt.core.types import Floats
from cran_opt.messages import InputError, Place, first_few, notice, numbers, option, whole
from cran_opt.network import limits
from cran_opt.network.fields import as_operators
from cran_opt.network.names import array_labels, number_labels

_PLAUSIBLE_DB = (-60.0, 90.0)
_LINKS_FOR_A_TREND = 30


def fields_of_arrays(
    sinr: ArrayLike | None, sinr_db: ArrayLike | None, owner: ArrayLike | None, **fields: Any
) -> dict[str, Any]:
    """The keywords of `Instance`, from those of `Instance.from_sinr`."""
    user, operators, first_index = fields.get("user"), fields.get("operators"), fields.pop("first_index", None)
    if (sinr is None) == (sinr_db is None):
        raise InputError("give either linear sinr or sinr_db")
    if sinr is None:
        grid = numbers("sinr_db", sinr_db, least=-limits.MOST_SINR_DB, most=limits.MOST_SINR_DB, ndim=2)
    else:
        grid = decibels(numbers("sinr", sinr, most=10 ** (limits.MOST_SINR_DB / 10), ndim=2))
    require_prbs(grid.shape)
    place = entries("", grid.shape)
    owners = _array("owner", 0 if owner is None else owner)
    if owners.shape not in (grid.shape, grid.shape[1:], (1, grid.shape[1]), ()):  # one row serves every cell
        cells = f"{len(grid)} cells with {grid.shape[1]} PRBs each"
        raise InputError(f"owner has shape {owners.shape}, but there are {cells}")
    labels = array_labels("owner", np.broadcast_to(owners, grid.shape), place)
    if labels.gaps.any():
        raise InputError(f"owner{place(labels.gaps.argmax())} is empty, negative or NaN")
    declared = as_operators(() if operators is None else operators)
    if owner is None and len(declared) > 1:
        raise InputError(f"{len(declared)} operators need an owner for each PRB")
    first = None if first_index is None else whole("first_index", first_index, most=1)
    names, operator = number_labels("operator", labels, [op.name for op in declared] or None, first, place)
    by_name = {op.name: op for op in declared}
    doubt_sinr(grid.ravel(), place)
    return fields | {
        "cell": np.repeat(np.arange(len(grid)), grid.shape[1]),
        "operator": operator,
        "sinr_db": grid.ravel(),
        "user": None if user is None else _array("user", user).ravel(),
        "operators": [by_name.get(name, name) for name in names],
    }


def require_prbs(shape: tuple[int, ...]) -> None:
    count = np.prod(shape, dtype=object)
    if not 0 < count <= limits.MOST_PRBS:
        raise InputError(f"shape {shape} makes {count:,} PRBs; the limit is 1 to {limits.MOST_PRBS:,}")


def entries(name: str, shape: tuple[int, ...], first: int = 0) -> Place:
    """Names entries by their flat index: name[0, 1], or name(1, 2) as MATLAB counts if `first` is 1."""
    left, right = "()" if first else "[]"
    return lambda at: f"{name}{left}{', '.join(str(i + first) for i in np.unravel_index(at, shape))}{right}"


def decibels(linear: Floats) -> Floats:
    """A linear SINR in dB, with 0 at the least that an instance stores."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(10 * np.log10(linear), -limits.MOST_SINR_DB)


def sinr_of_gains(gain: ArrayLike, power: ArrayLike, noise: ArrayLike) -> Floats:
    """Linear D/I of (4), [cell, PRB]. See `Instance.from_gains`."""
    given = _array("gain", gain)
    with np.errstate(over="ignore"):
        gains = numbers("gain", np.abs(given) ** 2 if given.dtype.kind == "c" else given, most=1e150, ndim=3)
    if gains.shape[0] != gains.shape[1]:
        raise InputError(f"gain must be [receiver, transmitting cell, PRB], the first two equal, not {gains.shape}")
    cells, shape = np.arange(len(gains)), gains.shape[1:]
    require_prbs(shape)
    _doubt_gains(gains)
    received = gains * _per_link("power", power, shape)
    wanted = received[cells, cells]
    received[cells, cells] = 0  # subtracting it from the sum instead would lose weak interference to round-off
    unwanted = received.sum(axis=1) + _per_link("noise", noise, shape)
    if (unwanted == 0).any():
        cell, prb = np.argwhere(unwanted == 0)[0]
        raise InputError(f"cell {cell}, PRB {prb} has neither noise nor interference: noise must be above 0")
    with np.errstate(over="ignore"):
        return wanted / unwanted


def doubt_sinr(sinr_db: Floats, place: Place) -> None:
    """Warn of SINRs that no radio link has."""
    low, high = _PLAUSIBLE_DB
    for odd, side in ((sinr_db > high, f"above {high:g}"), (sinr_db < low, f"below {low:g}")):
        if odd.any():
            where = first_few((f"{place(at)} ({sinr_db[at]:.4g} dB)" for at in np.flatnonzero(odd)), odd.sum(), 3)
            notice(
                f"SINR {side} dB is implausible, at {where}: check the units, powers and noise, "
                f"and when reading a file declare any marker of a missing reading with {option('missing')}"
            )


def _doubt_gains(gain: Floats) -> None:
    cells = np.arange(len(gain))
    serving = gain[cells, cells]
    if len(gain) < 2:
        return
    weakest = max(np.mean(serving <= gain.min(axis=axis)) for axis in (0, 1))
    as_read, swapped = (np.mean(serving >= gain.max(axis=axis)) for axis in (0, 1))
    if swapped == 1 and as_read < 0.95 and serving.size >= _LINKS_FOR_A_TREND:
        notice(
            f"the gains may be transposed: {as_read:.0%} of the users are served by their strongest receiver, "
            "but all would be with receiver and transmitter swapped"
        )
    elif weakest > 0.5 > as_read or (
        len(gain) > 2 and as_read <= 1.2 / len(gain) and serving.size >= _LINKS_FOR_A_TREND
    ):
        notice(
            f"implausible gains: the serving link is the strongest on only {as_read:.0%} of the PRBs and the weakest "
            f"on {weakest:.0%}; check the axis order, and that these are gains and not path losses"
        )


def _per_link(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    given = _array(name, values)
    if given.shape not in ((), (1,), shape[:1], (1, 1), (shape[0], 1), (1, shape[1]), shape):
        raise InputError(
            f"{name} must be one number, one for each of the {shape[0]} cells, or [cell, PRB] = {shape}, "
            f"not shape {given.shape}"
        )
    column = given if given.ndim == 2 else given.reshape(-1, 1)
    return np.broadcast_to(numbers(name, column, most=1e150, ndim=2), shape)


def _array(name: str, values: object) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length") from None
    return array.astype(str) if array.dtype == object and all(isinstance(v, str) for v in array.flat) else array
