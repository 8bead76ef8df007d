"""The SINR of each PRB from a file's arrays: which variable, which axes, which units."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.array_files import ArrayFile
from cran_opt.files.formats.headings import Heading
from cran_opt.files.formats.numerals import plain
from cran_opt.files.formats.options import UNITS, ReadOptions
from cran_opt.messages import InputError, Place, notice, numbers, option, quoted, show
from cran_opt.network import Floats, Mask, limits
from cran_opt.network.arrays import decibels, entries, require_prbs, sinr_of_gains

ROLES = {
    "sinr": headings.SINR,
    "gain": ("gain", "gains", "channelgain", "channelgains", "channel", "channels", "h?", "g?"),
    "operator": headings.OPERATOR,
    "cell": ("cell", "cellindex", "cellid"),
    "user": ("user", "userid"),
    "power": ("power", "txpower", "powers", "transmitpower", "ptx", "p?", "pt?"),
    "noise": ("noise", "noisepower", "noisevar", "noisevariance", "sigma2?", "n0?"),
}

_GAIN_AXES = ("rx", "tx", "prb")
_AXIS_WORDS = {"rx": "receiver", "tx": "transmitting cell", "cell": "cell", "prb": "PRB"}


@dataclass(frozen=True, kw_only=True)
class Channels:
    """`sinr` is [cell, PRB], or flat if the variable `cell` gives each PRB's cell. `gaps` is flat."""

    name: str
    sinr: Floats
    unit: str | None
    gaps: Mask
    place: Place
    describe_gap: Place
    cell: str | None = None
    from_gains: bool = False
    prb_first: bool = False  # the order of the file's two-axis arrays
    certain: bool = False  # whether it is known which axis holds the cells


def read_channels(file: ArrayFile, options: ReadOptions) -> Channels:
    role, heading = _choose(file, options)
    return (_read_sinr if role == "sinr" else _read_gains)(file, heading, options)


def _find(role: str, file: ArrayFile, options: ReadOptions) -> Heading | None:
    if len(file.shapes) == 1 and role not in options.names:  # the only variable holds the channels
        return None
    return headings.find(role, list(file.shapes), ROLES, options.names, "variable")


def _choose(file: ArrayFile, options: ReadOptions) -> tuple[str, Heading]:
    names = list(file.shapes)
    roles = [role for role in ("sinr", "gain") if role in options.names]
    if len(names) == 1 and not roles:  # as in .npy, where the name is only the file's
        role = "gain" if len(file.shapes[names[0]]) > 2 or len(options.axes or ()) == 3 else "sinr"
        unit = headings.trailing_unit(names[0])
        if unit and role not in options.units:
            notice(f"the unit is taken as {unit}, from the name {show(names[0])}")
        return role, Heading(0, names[0], unit)
    arrays = [name for name in names if math.prod(file.shapes[name]) > 1]  # before a workspace's SNR_dB = 20
    for among in (arrays, names):
        roles = roles or [role for role in ("sinr", "gain") if headings.present(role, among, ROLES, options.names)]
    either = " or ".join(option("names", {role: "NAME"}) for role in ("sinr", "gain"))
    if len(roles) > 1:
        raise InputError(f"there are both SINRs and gains: choose with {either}")
    heading = _find(roles[0], file, options) if roles else None
    if heading is None:
        found = ", ".join(f"{name} {file.shapes[name]}" for name in names[:12]) or "none"
        raise InputError(f"no variable is named sinr_db, sinr or gain among {found}: give {either}")
    return roles[0], heading


def _read_sinr(file: ArrayFile, heading: Heading, options: ReadOptions) -> Channels:
    options.mention_unused("power", "noise")
    name, shape = heading.name, file.shapes[heading.name]
    if len(shape) not in (1, 2) or len(options.axes or "..") != 2:
        naming = option("names", {"gain": "NAME"})
        raise InputError(f"{name} has shape {shape}, but SINRs have the axes cell,prb; for gains give {naming}")
    require_prbs(shape)
    stored = file.numbers(name)
    order = np.arange(stored.size).reshape(shape)
    cell = _find("cell", file, options) if max(shape) == stored.size else None
    if cell and math.prod(file.shapes[cell.name]) != stored.size:
        raise InputError(f"{cell.name} has shape {file.shapes[cell.name]}, but {name} lists {stored.size} PRBs")
    prb_first = options.axes == ("prb", "cell")
    order = order.ravel() if cell else order.T if prb_first and len(shape) == 2 else np.atleast_2d(order)
    if not cell and options.axes is None:
        cells, prbs = order.shape
        doubt = "; a square array hides a transpose" if cells == prbs else ""
        doubt = "; that is more cells than PRBs, so it may be transposed" if cells > prbs else doubt
        size = f"{cells} cells with {prbs} PRBs each"
        notice(f"{name} is taken as [cell, PRB], {size}{doubt}; {option('axes')} sets the order")
    values, entry = stored.ravel()[order], entries(name, shape, file.first)
    return Channels(
        name=name,
        sinr=values.astype(float),
        unit=readings.unit_of("sinr", name, heading.unit, options),
        gaps=readings.marked(values, options).ravel(),
        place=lambda at: entry(order.flat[at]),
        describe_gap=lambda at: f"{entry(order.flat[at])} is {values.flat[at]:g}",
        cell=cell.name if cell else None,
        prb_first=prb_first,
        certain=options.axes is not None,
    )


def _read_gains(file: ArrayFile, heading: Heading, options: ReadOptions) -> Channels:
    name, axes = heading.name, options.axes or _GAIN_AXES
    shape = file.shapes[name] + (1,) * (len(file.shapes[name]) == 2)  # MATLAB drops a last axis of length 1
    if len(shape) != 3 or len(axes) != 3 or shape[axes.index("rx")] != shape[axes.index("tx")]:
        raise InputError(
            f"{name} has shape {file.shapes[name]}, which is not {_worded(axes if len(axes) == 3 else _GAIN_AXES)} "
            f"with as many receivers as cells: give the order with {option('axes')}, such as prb,rx,tx"
        )
    turn = [axes.index(axis) for axis in _GAIN_AXES]
    _, cells, prbs = (shape[axis] for axis in turn)
    require_prbs((cells, prbs))
    stored = file.numbers(name, kinds="iufc").reshape(shape)
    if options.axes is None:
        hidden = "any transpose" if cells == prbs else "a swap of the first two"
        notice(
            f"{name} is taken as {_worded(axes)}, {cells} cells with {prbs} PRBs each; "
            f"the shape hides {hidden}, and {option('axes')} sets the order"
        )
    entry, holes = entries(name, shape, file.first), readings.marked(stored, options)
    gain = _power_gains(heading, np.where(holes, np.nan, stored), entry, options).transpose(turn)
    prb_first = axes.index("prb") == 0
    power, noise = (_level(role, file, options, (cells, prbs), prb_first) for role in ("power", "noise"))
    holes = holes.transpose(turn)

    def describe_gap(at: int) -> str:
        cell, prb = divmod(at, prbs)
        index = dict(zip(_GAIN_AXES, (cell, int(holes[cell, :, prb].argmax()), prb), strict=True))
        flat = int(np.ravel_multi_index([index[axis] for axis in axes], shape))
        return f"{entry(flat)} is {stored.flat[flat]:g}"

    return Channels(
        name=f"the SINR from {name}",
        sinr=decibels(sinr_of_gains(np.nan_to_num(gain), power, noise)),
        unit="db",
        gaps=holes.any(axis=1).ravel(),
        place=lambda at: f"cell {at // prbs}, PRB {at % prbs}",
        describe_gap=describe_gap,
        from_gains=True,
        prb_first=prb_first,
        certain=True,
    )


def _worded(axes: tuple[str, ...]) -> str:
    return f"[{', '.join(_AXIS_WORDS[axis] for axis in axes)}]"


def _power_gains(heading: Heading, stored: NDArray[Any], entry: Place, options: ReadOptions) -> Floats:
    name, unit = heading.name, readings.unit_of("gain", heading.name, heading.unit, options)
    if stored.dtype.kind == "c":
        if unit == "db":
            raise InputError(f"{name} is complex, so it cannot be in dB")
        if unit != "amplitude":
            notice(f"{name} is complex and is taken as amplitudes h, so the power gain is |h|^2")
        stored, unit = np.abs(stored.astype(complex)), "amplitude"
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(float)
        if unit == "db" and not options.no_markers:
            readings.doubt_gain_markers(name, values, entry)
        gain = 10 ** (values / 10) if unit == "db" else values**2 if unit == "amplitude" else values
    for at in np.flatnonzero((gain < 0) | (gain > 1e100))[:1]:
        raise InputError(
            f"{entry(at)} is {values.flat[at]:g}, which no {unit or 'linear'} power gain can be: "
            f"give {option('units', 'db')} or amplitude; {readings.if_marker(values.flat[at])}"
        )
    if unit is None:
        notice(f"{name} states no unit and is taken as linear power gains; {option('units')} says otherwise")
    return gain


def _level(role: str, file: ArrayFile, options: ReadOptions, shape: tuple[int, int], prb_first: bool) -> Floats:
    """Transmit power or noise in watts, as `sinr_of_gains` takes it."""
    name, given, stated = role, getattr(options, role), None
    in_dbm = option("units", {role: "dbm"})
    if isinstance(given, str):
        given, stated = _with_unit(role, given)
    elif given is None and (found := _find(role, file, options)):
        name, given, stated = found.name, file.numbers(found.name, limits.MOST_PRBS), found.unit
        if not (stated or role in options.units):
            notice(f"{role} is read from {name} and taken as linear, in W; {in_dbm} or the like changes that")
    elif given is None:
        notice(f"no {role} is given or found among {quoted(file.shapes)}, so it is taken as 1; {option(role)} sets it")
        return np.ones(1)
    unit = stated if getattr(options, role) is not None and stated else readings.unit_of(role, name, stated, options)
    nested = isinstance(given, list | tuple) and any(isinstance(row, list | tuple) for row in given)
    given = given if isinstance(given, list | tuple | np.ndarray) else [given]
    least = -1000.0 if unit and unit.startswith("db") else -1e100
    level = numbers(name, given, least=least, most=-least, ndim=getattr(given, "ndim", 1 + nested))
    if unit and unit.startswith("db"):
        level = 10 ** (level / 10)
    elif (level < 0).any():
        raise InputError(f"{name} is {level.min():g}, but cannot be negative: for decibels give {in_dbm}")
    return _oriented(name, level / (1000 if unit in ("mw", "dbm") else 1), shape, prb_first)


def _with_unit(role: str, text: str) -> tuple[float, str | None]:
    found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([a-z]*)", plain(text)[:100])
    if not found or (found[2] and found[2] not in UNITS[role]):
        raise InputError(
            f"{role} must be a number with or without a unit, such as 0.1, 100mW or 20dBm, not {show(text)}"
        )
    return float(found[1]), found[2] or None


def _oriented(name: str, level: Floats, shape: tuple[int, int], prb_first: bool) -> Floats:
    cells, prbs = shape
    if level.size > 1 and level.size == max(level.shape):  # MATLAB's vectors are rows or columns by accident
        if level.size == cells == prbs:
            notice(f"{name} is taken as one value per cell, not per PRB")
        return level.reshape((1, -1) if level.size == prbs != cells else -1)
    return level.T if level.shape == (prbs, cells) and (prb_first or cells != prbs) else level
