"""The SINR of each PRB from a file's arrays.

1. The variable is the one that is named as SINRs or as gains. A file's only variable may have any name.
2. Its axes are those that the user gives, or else the usual ones for its number of axes.
3. Any other array has the first order of axes that fits its shape, starting with the order of that variable.
"""

import math
import re
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import STACK_AXES, require_slots
from cran_opt.files.formats import headings, readings
from cran_opt.files.formats.array_files import ArrayFile
from cran_opt.files.formats.axes import fitted, in_order, worded
from cran_opt.files.formats.headings import Heading
from cran_opt.files.formats.numerals import plain
from cran_opt.files.formats.options import UNITS, ReadOptions
from cran_opt.messages import InputError, Mendable, Place, notice, numbers, once_each, option, quoted, show
from cran_opt.network import Floats, limits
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

_GAIN_AXES = ("slot", "rx", "tx", "prb")
_USUAL_AXES = {
    "sinr": {1: ("prb",), 2: ("cell", "prb"), 3: STACK_AXES},
    "gain": {2: _GAIN_AXES[1:], 3: _GAIN_AXES[1:], 4: _GAIN_AXES},
}
_SAYS = {"sinr": re.compile("si?nr", re.IGNORECASE), "gain": re.compile(r"(?<!\ba)gain|^h(_?db)?$", re.IGNORECASE)}


@dataclass(frozen=True, kw_only=True)
class Channels:
    """`sinr` is [slot, cell, PRB], with NaN for a gap. `place` and `describe_gap` take its flat index.

    Attributes:
        axes: Those of the three that the file has, in its own order.
        cell: The variable with each PRB's cell, if the SINRs are a flat list.
    """

    name: str
    sinr: Floats
    unit: str | None
    axes: tuple[str, ...]
    place: Place
    describe_gap: Place
    cell: str | None = None
    from_gains: bool = False


def read_channels(file: ArrayFile, options: ReadOptions) -> Channels:
    role, heading = _choose(file, options)
    name, shape = heading.name, file.shapes[heading.name]
    axes = _axes(role, name, shape, options)
    size = dict(zip(axes, (*shape, 1, 1), strict=False))
    slots, cells, prbs = size.get("slot", 1), size.get("cell", size.get("rx", 1)), size["prb"]
    require_prbs((cells, prbs))
    require_slots(slots, slots * cells * prbs)
    flat = role == "sinr" and "slot" not in axes and 1 in (cells, prbs)
    cell = _find("cell", file, options) if flat else None
    if options.axes is None and not cell:
        sizes = f"{slots:,} slots of " if "slot" in axes else ""
        doubt = _doubt_axes(role, axes, cells, prbs)
        notice(
            f"{name} is taken as {worded(axes)}, {sizes}{cells} cells with {prbs} PRBs each{doubt}; "
            f"{option('axes')} sets the order"
        )
    if role == "gain":
        return _read_gains(file, heading, axes, options)
    options.mention_unused("power", "noise")
    stored, entry = file.numbers(name), entries(name, shape, file.first)
    source = in_order(np.arange(stored.size).reshape(shape), axes, STACK_AXES)  # where each SINR is stored
    sinr = np.where(readings.marked(stored, options), np.nan, stored.astype(float)).ravel()[source]
    return Channels(
        name=name,
        sinr=sinr.reshape(1, 1, -1) if cell else sinr,
        unit=readings.unit_of("sinr", name, heading.unit, options),
        axes=axes,
        place=lambda at: entry(source.flat[at]),
        describe_gap=lambda at: f"{entry(source.flat[at])} is {stored.flat[source.flat[at]]:g}",
        cell=cell.name if cell else None,
    )


def _find(role: str, file: ArrayFile, options: ReadOptions) -> Heading | None:
    if len(file.shapes) == 1 and role not in options.names:  # the only variable holds the channels
        return None
    return headings.find(role, list(file.shapes), ROLES, options.names, "variable")


def _choose(file: ArrayFile, options: ReadOptions) -> tuple[str, Heading]:
    names = list(file.shapes)
    roles = [role for role in ("sinr", "gain") if role in options.names]
    if len(names) == 1 and not roles:  # as in .npy, where the name is only the file's
        by_shape = "gain" if len(file.shapes[names[0]]) > 2 else "sinr"
        role = next((role for role, pattern in _SAYS.items() if pattern.search(names[0])), by_shape)
        if options.axes and not (role == "gain" and _SAYS[role].search(names[0])):
            role = "gain" if "rx" in options.axes else "sinr"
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
        likely = [{role: name} for role, pattern in _SAYS.items() for name in arrays if pattern.search(name)]
        remedy = {"names": likely[0]} if likely else {}
        raise Mendable(f"no variable is named sinr_db, sinr or gain among {found}: give {either}", **remedy)
    return roles[0], heading


def _axes(role: str, name: str, shape: tuple[int, ...], options: ReadOptions) -> tuple[str, ...]:
    """The axes of the SINRs or gains. MATLAB drops the last axes if they have the length 1."""

    def fit(axes: tuple[str, ...]) -> bool:
        size = dict(zip(axes, (*shape, 1, 1), strict=False))
        square = size.get("rx") == size.get("tx")
        return 2 <= len(shape) <= len(axes) and ("rx" in axes) == (role == "gain") and square

    usual = _USUAL_AXES[role].get(len(shape), ())
    axes = options.axes or usual
    if fit(axes):
        return axes
    if usual == ("prb",) and not {"slot", "rx"} & set(axes):
        return usual
    if role == "sinr":
        raise InputError(
            f"{name} has shape {shape}, but SINRs have the axes cell,prb, or slot,cell,prb in a batch; "
            f"for gains give {option('names', {'gain': 'NAME'})}"
        )
    needed = f"{worded(axes if 'rx' in axes else usual or _GAIN_AXES[1:])} with as many receivers as cells"
    fitting = [",".join(order) for order in permutations(usual) if fit(order)]
    if fitting and len(shape) > 2:
        advice = f"give the order with {option('axes')}, such as {fitting[0]}"
        raise Mendable(f"{name} has shape {shape}, which is not {needed}: {advice}", axes=fitting[0])
    raise InputError(
        f"{name} has shape {shape}, but gains must be {needed}, such as (7, 7, 30), and no order of its axes fits. "
        "Gains by user or by antenna do not say who interferes with whom: work out each PRB's SINR, "
        "and save that as sinr_db[cell, PRB]"
    )


def _doubt_axes(role: str, axes: tuple[str, ...], cells: int, prbs: int) -> str:
    if role == "gain":
        return f"; the shape cannot show {'any transpose' if cells == prbs else 'a swap of receiver and transmitter'}"
    if len(axes) != 2 or cells < prbs:
        return ""
    if cells == prbs:
        return "; being square, it may be the other way round"
    return "; that is more cells than PRBs, so it may be transposed"


def _read_gains(file: ArrayFile, heading: Heading, axes: tuple[str, ...], options: ReadOptions) -> Channels:
    stored = in_order(file.numbers(heading.name, kinds="iufc"), axes, axes)
    entry, holes = entries(heading.name, stored.shape, file.first), readings.marked(stored, options)
    gain = in_order(_power_gains(heading, np.where(holes, np.nan, stored), entry, options), axes, _GAIN_AXES)
    own_axes = tuple("cell" if axis == "rx" else axis for axis in axes if axis != "tx")
    power, noise = (_level(role, file, options, gain.shape[2:], own_axes) for role in ("power", "noise"))
    with once_each():
        sinr = np.array([sinr_of_gains(np.nan_to_num(one), power, noise) for one in gain])
    holes = in_order(holes, axes, _GAIN_AXES)

    def place(at: int) -> str:
        slot, cell, prb = np.unravel_index(at, sinr.shape)
        return f"slot {slot}, cell {cell}, PRB {prb}" if "slot" in axes else f"cell {cell}, PRB {prb}"

    def describe_gap(at: int) -> str:
        slot, cell, prb = np.unravel_index(at, sinr.shape)
        index = dict(zip(_GAIN_AXES, (slot, cell, holes[slot, cell, :, prb].argmax(), prb), strict=True))
        flat = int(np.ravel_multi_index([index[axis] for axis in axes], stored.shape))
        return f"{entry(flat)} is {stored.flat[flat]:g}"

    return Channels(
        name=f"the SINR from {heading.name}",
        sinr=np.where(holes.any(axis=2), np.nan, decibels(sinr)),
        unit="db",
        axes=own_axes,
        place=place,
        describe_gap=describe_gap,
        from_gains=True,
    )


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
    wrong = (gain < 0) | (gain > 1e100)
    if wrong.any():
        at = wrong.argmax()
        raise InputError(
            f"{entry(at)} is {values.flat[at]:g}, which no {unit or 'linear'} power gain can be: "
            f"give {option('units', 'db')} or amplitude; {readings.if_marker(values.flat[at])}"
        )
    if unit is None:
        notice(f"{name} states no unit and is taken as linear power gains; {option('units')} says otherwise")
    return gain


def _level(role: str, file: ArrayFile, options: ReadOptions, shape: tuple[int, ...], axes: tuple[str, ...]) -> Floats:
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
    level = level / (1000 if unit in ("mw", "dbm") else 1)
    if level.size == shape[0] == shape[1] > 1:
        notice(f"{name} is taken as one value per cell, not per PRB")
    own = [axis for axis in axes if axis != "slot"]
    spread = fitted(level, {"cell": shape[0], "prb": shape[1]}, [["cell"], ["prb"], own, own[::-1]])
    return level if spread is None else spread


def _with_unit(role: str, text: str) -> tuple[float, str | None]:
    found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([a-z]*)", plain(text)[:100])
    if not found or (found[2] and found[2] not in UNITS[role]):
        raise InputError(
            f"{role} must be a number with or without a unit, such as 0.1, 100mW or 20dBm, not {show(text)}"
        )
    return float(found[1]), found[2] or None
