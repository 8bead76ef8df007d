"""An instance's fields, each declared once, and the checks that put them in one form, so that equal ones compare equal.

A key that is added to `Settings` becomes a keyword of `Instance`, `from_sinr`, `from_gains`, `replace`, `generate` and
`load`, a key of instance and config files, and a parameter of studies.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from cran_opt.core.constraints import ConstraintsField
from cran_opt.core.fields import composed, distinct_names, one_of, one_or_each
from cran_opt.core.labels import OWN_LABELS, label_columns
from cran_opt.core.types import Floats, Ints
from cran_opt.messages import InputError, indices, is_list, number, numbers, option, show, whole
from cran_opt.messages.keywords import Field, fields_of
from cran_opt.network import limits
from cran_opt.network.decoders import DECODERS
from cran_opt.network.laws import checked_law
from cran_opt.network.link import Decoder
from cran_opt.network.operators import Operator
from cran_opt.network.quantisers import QUANTISERS, Quantiser, QuantiserTable
from cran_opt.network.rates import checked_rates

PAPER_N_RE = 168_000.0
IDLE_RULES = ("dead", "never", "any")
UTILITIES = ("rate", "log")


def _decoder(kind: str, given: object) -> object:
    return checked_law(kind, "paper" if given is None else given, DECODERS, Decoder)


def as_operators(operators: Sequence[Operator | str]) -> tuple[Operator, ...]:
    if not is_list(operators):
        raise InputError(f"operators must be a list, not {show(operators)}")
    return tuple(op if isinstance(op, Operator) else Operator(op) for op in operators)


def _operators(_: str, operators: Sequence[Operator | str]) -> tuple[Operator, ...]:
    owners = as_operators(operators)
    distinct_names("operator", [op.name for op in owners], limits.MOST_OPERATORS)
    return owners


def _quantiser(kind: str, given: object) -> object:
    return checked_law(kind, given, QUANTISERS, Quantiser | QuantiserTable)


# `Instance` describes each field. ArrayLike is quoted so that `help` shows its name, and not its long definition.
class Settings(TypedDict, total=False):
    """The optional fields that every way to an instance takes alike."""

    provider_weight: Annotated[float, Field(1.0, number)]
    rates: Annotated["str | Sequence[float] | Floats", Field("lte", checked_rates)]
    max_bits: Annotated[int, Field(16, partial(whole, least=1, most=limits.MOST_BITS))]
    idle: Annotated[str, Field("dead", lambda _, rule: one_of("idle rule", rule, IDLE_RULES))]
    n_re: Annotated[float, Field(PAPER_N_RE, partial(number, least=1, most=1e12))]
    cell_names: Annotated[Sequence[str] | None, Field(None, partial(distinct_names, most=limits.MOST_CELLS))]
    utility: Annotated[str, Field("rate", partial(one_of, known=UTILITIES))]
    user_weight: Annotated["ArrayLike", Field(1.0, per="user")]
    user_min_rate_mbps: Annotated["ArrayLike", Field(0.0, per="user")]
    user_names: Annotated[Sequence[str] | None, Field(None, per="user")]
    constraints: ConstraintsField


class OptionalFields(Settings, total=False):
    """With those that `load` takes from files."""

    decoder: Annotated[Decoder | str | None, Field(None, _decoder)]
    quantiser: Annotated[Quantiser | QuantiserTable | str, Field("paper", _quantiser)]
    user: Annotated["ArrayLike | None", Field(None, per="prb")]
    labels: Annotated["Mapping[str, ArrayLike] | None", Field(None, per="prb")]


class Fields(OptionalFields, total=False):
    """All the fields of an instance."""

    cell: Annotated["ArrayLike", Field(per="prb")]
    operator: Annotated["ArrayLike", Field(per="prb")]
    sinr_db: Annotated["ArrayLike", Field(per="prb")]
    operators: Annotated[Sequence[Operator | str], Field(check=_operators)]
    cloud_mbips: Annotated[float, Field(check=number)]
    fronthaul_mbps: Annotated["ArrayLike", Field()]


class ArrayFields(OptionalFields, total=False):
    """With those that go with arrays of SINRs or gains."""

    cloud_mbips: Annotated[float, Field()]
    fronthaul_mbps: Annotated["ArrayLike", Field()]
    operators: Annotated[Sequence[Operator | str] | None, Field(None)]
    first_index: Annotated[int | None, Field(None)]


DECLARED = fields_of(Fields)
PRB_VALUES = tuple(key for key, field in DECLARED.items() if field.per == "prb")
USER_VALUES = tuple(key for key, field in DECLARED.items() if field.per == "user")
CAPACITIES = ("cloud_mbips", "fronthaul_mbps")


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every field as an instance stores it: each is checked on its own, and then against the others."""
    fields = {key: field.check(key, given.get(key, field.default)) for key, field in DECLARED.items()}
    names, n_operators = fields["cell_names"], len(fields["operators"])
    cell = indices("prbs.cell", fields["cell"], len(names) if names else limits.MOST_CELLS)
    if not 0 < len(cell) <= limits.MOST_PRBS:
        raise InputError(f"prbs must list 1 to {limits.MOST_PRBS:,} PRBs, not {len(cell):,}")
    names = names or tuple(map(str, range(cell.max() + 1)))
    if len(names) * n_operators > limits.MOST_SLICES:
        raise InputError(f"{n_operators} operators in {len(names)} cells pass {limits.MOST_SLICES:,} slices")
    operator = indices("prbs.operator", fields["operator"], n_operators)
    sinr_db = numbers("prbs.sinr_db", fields["sinr_db"], least=-limits.MOST_SINR_DB, most=limits.MOST_SINR_DB)
    if not len(cell) == len(operator) == len(sinr_db):
        lengths = f"cell has {len(cell)} entries, operator {len(operator)} and sinr_db {len(sinr_db)}"
        raise InputError(f"prbs: the lengths differ: {lengths}")
    if (fields["utility"], fields["idle"]) == ("log", "any"):
        raise InputError(f"{option('utility', 'log')} cannot go with {option('idle', 'any')}: ln 0 has no value")
    links = one_or_each("fronthaul_mbps", fields["fronthaul_mbps"], len(names), "cell")
    fields.update(cell=cell, operator=operator, sinr_db=sinr_db, cell_names=names, fronthaul_mbps=links)
    fields["labels"] = label_columns("prbs.labels", fields["labels"], len(cell), OWN_LABELS)
    return fields | _user_fields(len(cell), fields)


def around_grouping(given: Mapping[str, Any], prbs_per_user: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields to set before any grouping of PRBs, and those to set after it, as they go by the users it makes."""
    late = {key: given[key] for key in USER_VALUES if key in given and prbs_per_user is not None}
    return {key: value for key, value in given.items() if key not in late}, late


def _user_fields(n_prbs: int, fields: Mapping[str, Any]) -> dict[str, Any]:
    """`user` is None if each PRB is the user of its own number, and a value that all users share is one number."""
    user, min_rate_mbps, names = fields["user"], fields["user_min_rate_mbps"], fields["user_names"]
    own = np.arange(n_prbs)
    numbered = own if user is None else indices("prbs.user", user, limits.MOST_PRBS)
    if len(numbered) != n_prbs:
        raise InputError(f"prbs: the lengths differ: user has {len(numbered)} entries, and the others {n_prbs}")
    count, minimum = int(numbered.max()) + 1, _per_user("users.min_rate_mbps", min_rate_mbps, numbered)
    absent: Any = np.setdiff1d(np.flatnonzero(min_rate_mbps), numbered) if is_list(min_rate_mbps) else []
    if len(absent):
        raise InputError(f"users.min_rate_mbps: user {absent[0]} has a minimum rate, but no PRB")
    if names is not None and not (is_list(names) and len(names) >= count and all(isinstance(n, str) for n in names)):
        raise InputError(f"users.name must list a name for each of the {count} users, not {show(names)}")
    unnamed = names is None or all(name == str(index) for index, name in enumerate(names))
    return {
        "user": None if np.array_equal(numbered, own) else numbered,
        "user_weight": _per_user("users.weight", fields["user_weight"], numbered),
        "user_min_rate_mbps": minimum,
        "user_names": None if names is None or unnamed else tuple(map(composed, names)),
    }


def _per_user(place: str, values: object, user: Ints) -> float | Floats:
    if not is_list(values):
        return number(place, values)
    listed = numbers(place, values)
    if len(listed) <= user.max():
        raise InputError(
            f"{place} must be one number or one for each of the {user.max() + 1} users, but has {len(listed)}"
        )
    return float(listed[user[0]]) if (listed[user] == listed[user[0]]).all() else listed
