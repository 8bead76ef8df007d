"""A slot's fields, each declared once, and the checks that put them in one form, so that equal slots compare equal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.constraints import ConstraintsField
from cran_opt.core.fields import composed, distinct_names, frozen, one_of, one_or_each, switch
from cran_opt.core.labels import OWN_LABELS, label_columns
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError, counted, indices, is_list, number, numbers, option, show, whole
from cran_opt.messages.keywords import Field, fields_of
from cran_opt.network import limits
from cran_opt.network.decoders import DECODERS
from cran_opt.network.laws import checked_law
from cran_opt.network.quantisers import QUANTISERS, Quantiser, QuantiserTable
from cran_opt.uplink import standard
from cran_opt.uplink.decoders import AnyDecoder, GapDecoder

MOST_USERS = 15_000
MOST_LAYERS = 4  # of one transport block
_LARGEST = 1e12  # a weight, a buffer or a number of PRBs at full power


def _mcs_table(_: str, name: object) -> str:
    return one_of("MCS table", name.lower() if isinstance(name, str) else name, standard.MCS_TABLES)


def _decoder(kind: str, given: object) -> object:
    return GapDecoder() if given is None else checked_law(kind, given, DECODERS, AnyDecoder)


def _quantiser(kind: str, given: object) -> object:
    return checked_law(kind, given, {"none": None, **QUANTISERS}, Quantiser | QuantiserTable | None)


def _cloud(key: str, value: object) -> float | None:
    return None if value is None or (isinstance(value, float) and value == np.inf) else number(key, value)


# `Uplink` describes each field. Those without a check of their own are checked against the others.
class Options(TypedDict, total=False):
    """The optional fields that `load` takes for this model alone."""

    full_power_prbs: Annotated["ArrayLike | None", Field(np.inf, per="user")]
    buffer_bytes: Annotated["ArrayLike | None", Field(np.inf, per="user")]
    weight: Annotated["ArrayLike", Field(1.0, per="user")]
    layers: Annotated["ArrayLike", Field(1, per="user")]
    rbg: Annotated[int, Field(1, partial(whole, least=1, most=standard.MOST_PRBS))]
    contiguous: Annotated[bool, Field(True, switch)]
    sizes: Annotated[str | None, Field(None)]
    mcs_table: Annotated[str, Field("nr1", _mcs_table)]
    slot_ms: Annotated[float | None, Field(None)]
    re_per_prb: Annotated[int, Field(standard.MOST_RE_PER_PRB, partial(whole, least=1, most=standard.LTE_RE))]


class Settings(Options, total=False):
    """All the optional fields."""

    operator: Annotated["ArrayLike", Field(0, per="user")]
    labels: Annotated["Mapping[str, ArrayLike] | None", Field(None, per="user")]
    user_names: Annotated[Sequence[str] | None, Field(None, per="user")]
    decoder: Annotated[AnyDecoder | str | None, Field(None, _decoder)]
    quantiser: Annotated[Quantiser | QuantiserTable | str | None, Field(None, _quantiser)]
    cloud_mbips: Annotated[float | None, Field(None, _cloud)]
    fronthaul_mbps: Annotated["ArrayLike | None", Field(np.inf, per="cell")]
    reserved_prbs: Annotated[int | Sequence[int | Sequence[int]], Field(0, per="cell")]
    constraints: ConstraintsField
    cell_names: Annotated[Sequence[str] | None, Field(None, partial(distinct_names, most=limits.MOST_CELLS))]
    operator_names: Annotated[Sequence[str] | None, Field(None, partial(distinct_names, most=limits.MOST_CELLS))]


class Fields(Settings, total=False):
    """All the fields of a slot."""

    cell: Annotated["ArrayLike", Field(per="user")]
    sinr_db: Annotated["ArrayLike | Sequence[float | Sequence[float]]", Field(per="user")]
    cell_prbs: Annotated["ArrayLike", Field(per="cell")]


DECLARED = fields_of(Fields)


def defaults_of(mcs_table: str) -> dict[str, Any]:
    """The defaults that go with an MCS table."""
    spread = mcs_table == "lte" or mcs_table.startswith("nr-tp")
    return {"sizes": "dft" if spread else "any", "slot_ms": 1.0 if mcs_table == "lte" else 0.5}


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every field as a slot stores it."""
    fields = {key: field.check(key, given.get(key, field.default)) for key, field in DECLARED.items()}
    fields |= {key: value for key, value in defaults_of(fields["mcs_table"]).items() if fields[key] is None}
    fields["sizes"] = one_of("sizes", fields["sizes"], ("any", "dft"))
    fields["slot_ms"] = number("slot_ms", fields["slot_ms"], least=1e-3, most=1e3)
    fields |= _cell_fields(fields)
    fields |= _user_fields(fields)
    if fields["mcs_table"] == "lte":
        _require_lte(fields)
    return fields


def _cell_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    cell = _whole_numbers("users.cell", fields["cell"], 0, limits.MOST_CELLS - 1)
    if not 0 < len(cell) <= MOST_USERS:
        raise InputError(f"users.cell must list 1 to {MOST_USERS:,} users, not {len(cell):,}")
    listing = next((key for key in ("cell_names", "cell_prbs") if is_list(fields[key])), None)
    count = len(fields[listing]) if listing else int(cell.max()) + 1
    if cell.max() >= count:
        raise InputError(
            f"user {cell.argmax()} is in no cell: its cell is {cell.max()}, but {listing} lists "
            f"{counted(count, 'cell')}, and they count from 0"
        )
    sizes = one_or_each("cell_prbs", fields["cell_prbs"], count, "cell")
    prbs = _whole_numbers("cell_prbs", sizes, 1, standard.MOST_PRBS)
    return {
        "cell": cell,
        "cell_prbs": prbs,
        "fronthaul_mbps": column("fronthaul_mbps", fields["fronthaul_mbps"], np.inf, count, "cell"),
        "reserved_prbs": _reserved(fields["reserved_prbs"], prbs),
    }


def _user_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    count, rbgs = len(fields["cell"]), -(-fields["cell_prbs"][fields["cell"]] // fields["rbg"])
    names = None if fields["user_names"] is None else _user_names(fields["user_names"], fields["cell"])
    found: dict[str, Any] = {
        key: column(f"users.{key}", _by_name(fields[key], names), DECLARED[key].default, count, "user")
        for key in ("operator", "full_power_prbs", "buffer_bytes", "weight", "layers")
    }
    operators = len(fields["operator_names"] or range(limits.MOST_OPERATORS))
    found["operator"] = indices("users.operator", found["operator"], operators)
    found["layers"] = _whole_numbers("users.layers", found["layers"], 1, MOST_LAYERS)
    if not found["full_power_prbs"].all():
        raise InputError(f"users.full_power_prbs[{found['full_power_prbs'].argmin()}] must be above 0, not 0")
    found["sinr_db"] = _sinr_db(_by_name(fields["sinr_db"], names), rbgs)
    found["labels"] = label_columns("users.labels", fields["labels"], count, OWN_LABELS) or {}
    return found | {"user_names": names}


def _by_name(given: Any, names: Sequence[str] | None) -> Any:
    """A Series or DataFrame whose index has the users' names, put in their order."""
    row = {str(label): at for at, label in enumerate(given.index)} if names and hasattr(given, "iloc") else {}
    return given.iloc[[row[name] for name in names]] if names and sorted(row) == sorted(names) else given


def _user_names(names: Any, cell: Ints) -> tuple[str, ...]:
    """Users of different cells may share a name, as they may an RNTI."""
    if not is_list(names) or len(names) != len(cell) or not all(isinstance(name, str) for name in names):
        raise InputError(f"users.name must list a name for each of the {len(cell)} users, not {show(names)}")
    (name, _), count = Counter(zip(map(composed, names), cell.tolist(), strict=True)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} users of one cell are named {show(name)}: their names must differ")
    return tuple(map(composed, names))


def _require_lte(fields: Mapping[str, Any]) -> None:
    if fields["layers"].max() > 1:
        user = fields["layers"].argmax()
        raise InputError(f"users.layers[{user}] is {fields['layers'][user]}, but with LTE each user has one layer")
    if fields["cell_prbs"].max() > standard.MOST_LTE_PRBS:
        raise InputError(f"cell_prbs is {fields['cell_prbs'].max()}, but LTE has at most {standard.MOST_LTE_PRBS}")
    if fields["re_per_prb"] != standard.MOST_RE_PER_PRB:
        raise InputError(f"{option('re_per_prb')} is for NR: LTE takes its blocks from a table")


def _whole_numbers(place: str, values: object, least: int, most: int) -> Ints:
    return indices(place, numbers(place, values, least=least, most=most), most + 1)


def column(place: str, given: Any, default: float, count: int, noun: str) -> Floats:
    """One number, or one for each user or cell. None and NaN mean the default, which may be infinite."""
    if _is_unset(given, default):
        return frozen(np.full(count, default, float))
    if not is_list(given):
        return one_or_each(place, given, count, noun, _LARGEST)
    entries = given.tolist() if hasattr(given, "tolist") else given
    unset = [_is_unset(entry, default) for entry in entries]
    stated = [0 if gone else entry for entry, gone in zip(entries, unset, strict=True)]
    return frozen(np.where(unset, default, one_or_each(place, stated, count, noun, _LARGEST)))


def _is_unset(value: object, default: float) -> bool:
    return value is None or (isinstance(value, float | np.floating) and bool(value != value or value == default))


def _sinr_db(given: Any, rbgs: Ints) -> Floats:
    """[user] if no user's SINR differs by RBG. Otherwise [user, RBG], with NaN past the end of a narrower cell."""
    check = partial(numbers, least=-limits.MOST_SINR_DB, most=limits.MOST_SINR_DB)
    given = np.asarray(given) if hasattr(given, "ndim") else given
    if not is_list(given) or len(given) != len(rbgs):
        found = f"has {len(given)}" if is_list(given) else f"is {show(given)}"
        raise InputError(f"users.sinr_db must have an entry for each of the {len(rbgs)} users, but {found}")
    if not any(map(is_list, given)):
        return check("users.sinr_db", given)
    table = np.full((len(rbgs), rbgs.max()), np.nan)
    for user, (row, count) in enumerate(zip(given, rbgs, strict=True)):
        place = f"users.sinr_db[{user}]"
        if not is_list(row):
            table[user, :count] = number(place, row, least=-limits.MOST_SINR_DB, most=limits.MOST_SINR_DB)
        elif len(row) < count or any(is_list(x) or (x is not None and x == x) for x in row[count:]):
            raise InputError(
                f"{place} has {counted(len(row), 'SINR')}, but its cell has {counted(count, 'RBG')}: "
                f"give one number, or one for each RBG, or set {option('rbg')}"
            )
        else:
            table[user, :count] = check(place, row[:count])
    flat = (np.nanmax(table, axis=1) == np.nanmin(table, axis=1)).all()
    return frozen(table[:, 0].copy() if flat else table)


def _reserved(given: Any, cell_prbs: Ints) -> tuple[int | tuple[int, ...], ...]:
    entries = given if is_list(given) else [given or 0] * len(cell_prbs)
    if len(entries) != len(cell_prbs):
        raise InputError(
            f"reserved_prbs must have a count or a list of PRBs for each of the {len(cell_prbs)} cells, as in "
            f"[4, [0, 1, 2]], but has {len(entries)} entries"
        )
    found: list[int | tuple[int, ...]] = []
    for cell, (entry, size) in enumerate(zip(entries, cell_prbs, strict=True)):
        if is_list(entry):
            found.append(tuple(np.unique(indices(f"reserved_prbs[{cell}]", entry, size)).tolist()) or 0)
        else:
            found.append(whole(f"reserved_prbs[{cell}]", 0 if entry is None else entry, most=size))
    return tuple(found)
