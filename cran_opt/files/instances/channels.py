"""The SINR of each PRB from a file's arrays.

1. The variable is the one that is named as SINRs or as gains. A file's only variable may have any name.
2. Its axes are those that the user gives, or else the usual ones for its number of axes.
3. Any other array has the first order of axes that fits its shape, starting with the order of that variable.
"""

import math
import re
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.batch import STACK_AXES, require_slots
from cran_opt.files.formats import ArrayFile, Heading, ReadOptions, headings, readings, refuse_file
from cran_opt.files.formats.axes import fitted, in_order, worded
from cran_opt.files.formats.numerals import plain
from cran_opt.files.formats.options import UNITS
from cran_opt.messages import InputError, Mendable, notice, numbers, once_each, option, quoted, show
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

_ALL_AXES = {"sinr": STACK_AXES, "gain": ("slot", "rx", "tx", "prb")}
_SAYS = {"sinr": re.compile("si?nr", re.IGNORECASE), "gain": re.compile(r"(?<!\ba)gain|^h(_?db)?$", re.IGNORECASE)}
_LEVEL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([a-z]*)")


class Channels:
    """`sinr` is [slot, cell, PRB] in `unit`, with NaN for a gap. `place` and `describe` take its flat index.

    Attributes:
        role: Whether the variable `name` holds "sinr" or "gain".
        axes: Those of the three that the file has, in its own order.
        cell: The variable with each PRB's cell, if the SINRs are a flat list.
    """

    def __init__(self, file: ArrayFile, options: ReadOptions) -> None:
        self.file, self.options = file, options
        self.role, heading = self._choose()
        self.name, shape = heading.name, file.shapes[heading.name]
        axes = _axes(self.role, self.name, shape, options.axes)
        self.axes = tuple("cell" if axis == "rx" else axis for axis in axes if axis != "tx")
        size = dict.fromkeys(STACK_AXES, 1) | dict(zip(axes, shape, strict=False))
        slots, cells, prbs = size["slot"], size.get("rx", size["cell"]), size["prb"]
        require_prbs((cells, prbs))
        require_slots(slots, slots * cells * prbs)
        self.cell = self.find("cell") if self.role == "sinr" and "slot" not in axes and 1 in (cells, prbs) else None
        if options.axes is None and not self.cell:
            sizes = (f"{slots:,} slots of " if "slot" in axes else "") + f"{cells} cells with {prbs} PRBs each"
            doubt = "; it may be the other way round" if len(axes) == 2 and cells >= prbs else ""
            doubt = "; no shape can show a swap of receiver and transmitter" if self.role == "gain" else doubt
            notice(f"{self.name} is taken as {worded(axes)}, {sizes}{doubt}; {option('axes')} sets the order")

        self._stored = file.numbers(self.name, kinds="iufc" if self.role == "gain" else "iuf")
        self._entry = entries(self.name, shape, file.first)
        self._origin = in_order(np.arange(self._stored.size).reshape(shape), axes, _ALL_AXES[self.role])
        self.unit = readings.unit_of(self.role, self.name, heading.unit, options)
        values = np.where(readings.marked(self._stored, options), np.nan, self._stored).ravel()
        if self.role == "gain":
            self.sinr, self.unit = self._sinr_db(self._power_gains(values)[self._origin]), "db"
        else:
            options.mention_unused("power", "noise")
            self.sinr = values.astype(float)[self._origin.reshape(1, 1, -1) if self.cell else self._origin]

    def place(self, at: int) -> str:
        return self._entry(self._origin.flat[at])

    def describe(self, at: int) -> str:
        return f"{self.place(at)} is {self._stored.flat[self._origin.flat[at]]:g}"

    def find(self, role: str, file: ArrayFile | None = None) -> Heading | None:
        """The variable for another role, in this file or another. A workspace's counter `user` is passed over."""
        shapes, named = (file or self.file).shapes, self.options.names
        counter = role == "user" and role not in named and self.sinr.size > 1
        names = [name for name in shapes if name != self.name and not (counter and math.prod(shapes[name]) == 1)]
        return headings.find(role, names, ROLES, named, "variable")

    def spread(self, name: str, stored: NDArray[Any], *more: list[str]) -> NDArray[Any]:
        """A value for each SINR. Those for one slot serve every slot, and those for one cell serve every cell."""
        own, size = [axis for axis in self.axes if axis != "slot"], dict(zip(STACK_AXES, self.sinr.shape, strict=True))
        orders = [self.axes, own, ["cell", "prb"], ["prb"] if stored.ndim else [], *more]
        if self.options.axes or self.role == "gain" or "slot" in self.axes:  # otherwise the SINRs may be transposed
            orders.append(["prb", "cell"])
        if (values := fitted(stored, size, orders)) is None:
            cells = "" if self.cell else f" in each of {size['cell']} cells; check {option('axes')}"
            raise InputError(f"{name} has shape {stored.shape}, but {self.name} has {size['prb']} PRBs{cells}")
        return values.ravel()

    def _choose(self) -> tuple[str, Heading]:
        shapes, chosen, axes = self.file.shapes, self.options.names, self.options.axes
        names, roles = list(shapes), [role for role in _SAYS if role in chosen]
        if len(names) == 1 and not roles:  # as in .npy, where the name is only the file's
            (name,), unit = names, headings.trailing_unit(names[0])
            role = next((role for role in _SAYS if _SAYS[role].search(name)), None)
            if axes and role != "gain":
                role = "gain" if "rx" in axes else "sinr"
            role = role or ("gain" if len(shapes[name]) > 2 else "sinr")
            if unit and role not in self.options.units:
                notice(f"the unit is taken as {unit}, from the name {show(name)}")
            return role, Heading(0, name, unit)
        arrays = [name for name in names if math.prod(shapes[name]) > 1]  # before a workspace's SNR_dB = 20
        for among in (arrays, names):
            roles = roles or [role for role in _SAYS if headings.present(role, among, ROLES, chosen)]
        either = " or ".join(option("names", {role: "NAME"}) for role in _SAYS)
        if len(roles) > 1:
            raise InputError(f"there are both SINRs and gains: choose with {either}")
        if roles and (heading := headings.find(roles[0], names, ROLES, chosen, "variable")):
            return roles[0], heading
        found = ", ".join(f"{name} {shapes[name]}" for name in names[:12]) or "none"
        likely = [{role: name} for role in _SAYS for name in arrays if _SAYS[role].search(name)]
        remedy = {"names": likely[0]} if likely else {}
        raise Mendable(f"no variable is named sinr_db, sinr or gain among {found}: give {either}", **remedy)

    def _power_gains(self, values: NDArray[Any]) -> Floats:
        name, unit = self.name, self.unit
        if values.dtype.kind == "c":
            if unit == "db":
                raise InputError(f"{name} is complex, so it cannot be in dB")
            if unit != "amplitude":
                notice(f"{name} is complex and is taken as amplitudes h, so the power gain is |h|^2")
            values, unit = np.abs(values.astype(complex)), "amplitude"
        if unit == "db" and not self.options.no_markers:
            readings.doubt_gain_markers(name, values.astype(float), self._entry)
        gain = readings.linear(values.astype(float), unit)
        cause = f"which no {unit or 'linear'} power gain can be: give {option('units', 'db')} or amplitude"
        refuse_file(
            (gain < 0) | (gain > 1e100), lambda at: InputError(readings.suspect(name, values, self._entry, at, cause))
        )
        if unit is None:
            notice(f"{name} states no unit and is taken as linear power gains; {option('units')} says otherwise")
        return gain

    def _sinr_db(self, gain: Floats) -> Floats:
        """From [slot, rx, tx, PRB]. Messages then name the first missing gain at a receiver, or else its own."""
        (cells, prbs), holes = gain.shape[2:], np.isnan(gain)
        power, noise = (self._watts(role, cells, prbs) for role in ("power", "noise"))
        with once_each():
            sinr = np.array([sinr_of_gains(np.nan_to_num(one), power, noise) for one in gain])
        sender = np.where(holes.any(axis=2), holes.argmax(axis=2), np.arange(cells)[:, None])
        self._origin = np.take_along_axis(self._origin, sender[:, :, None], axis=2)
        return np.where(holes.any(axis=2), np.nan, decibels(sinr))

    def _watts(self, role: str, cells: int, prbs: int) -> Floats:
        """Transmit power or noise, as `sinr_of_gains` takes it. A unit that is typed with the number wins."""
        name, given, unit = role, getattr(self.options, role), self.options.units.get(role)
        in_dbm = option("units", {role: "dbm"})
        if isinstance(given, str):
            if not (typed := _LEVEL.fullmatch(plain(given)[:100])) or typed[2] not in ("", *UNITS[role]):
                raise InputError(f"{role} must be a number such as 0.1, 100mW or 20dBm, not {show(given)}")
            given, unit = float(typed[1]), typed[2] or unit
        elif given is None and (found := self.find(role)):
            name, given = found.name, self.file.numbers(found.name, limits.MOST_PRBS)
            if not (unit := readings.unit_of(role, name, found.unit, self.options)):
                notice(f"{role} is read from {name} and taken as linear, in W; {in_dbm} or the like changes that")
        elif given is None:
            notice(f"no {role} is given or found among {quoted(self.file.shapes)}, so it is 1; {option(role)} sets it")
            return np.ones(1)
        given = given if isinstance(given, list | tuple | np.ndarray) else [given]
        ndim = given.ndim if isinstance(given, np.ndarray) else 1 + any(isinstance(row, list | tuple) for row in given)
        level = readings.linear(numbers(name, given, least=-1e100, most=1e100, ndim=ndim), unit)
        if (level < 0).any():
            raise InputError(f"{name} is {level.min():g}, but cannot be negative: for decibels give {in_dbm}")
        if level.size == cells == prbs > 1:
            notice(f"{name} is taken as one value per cell, not per PRB")
        own = [axis for axis in self.axes if axis != "slot"]
        spread = fitted(level, {"cell": cells, "prb": prbs}, [["cell"], ["prb"], own, own[::-1]])
        return level if spread is None else spread


def _axes(role: str, name: str, shape: tuple[int, ...], asked: tuple[str, ...] | None) -> tuple[str, ...]:
    """The axes of the SINRs or gains. MATLAB drops the last axes if they have the length 1."""

    def fit(axes: tuple[str, ...]) -> bool:
        size = dict(zip(axes, (*shape, 1, 1), strict=False))
        known = set(axes) <= set(_ALL_AXES[role]) and ("rx" in axes) == (role == "gain")
        return known and 2 <= len(shape) <= len(axes) and size.get("rx") == size.get("tx")

    usual = _ALL_AXES[role] if len(shape) >= len(_ALL_AXES[role]) else _ALL_AXES[role][1:]
    if fit(axes := asked or usual):
        return axes
    if role == "sinr" and len(shape) == 1 and set(axes) == {"cell", "prb"}:
        return ("prb",)
    if role == "sinr":
        gains = f"for gains give {option('names', {'gain': 'NAME'})}"
        raise InputError(f"{name} has shape {shape}, but SINRs have the axes cell,prb or slot,cell,prb; {gains}")
    cause = (
        f"{name} has shape {shape}, but gains are {worded(axes if 'rx' in axes else usual)}, one receiver for each cell"
    )
    if len(shape) > 2 and (fitting := next((",".join(order) for order in permutations(usual) if fit(order)), None)):
        raise Mendable(f"{cause}: give the order with {option('axes')}, such as {fitting}", axes=fitting)
    raise InputError(
        f"{cause}, and no order of its axes fits. Gains by user or by antenna do not say who interferes with whom: "
        "work out each PRB's SINR, and save that as sinr_db[cell, PRB]"
    )
