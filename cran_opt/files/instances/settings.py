"""Instance fields as people give them, in a file or as options, and how one source overrides another."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cran_opt.core.fields import check_keys, from_keys, mapping
from cran_opt.files.decoder_tables import TABLE_OPTIONS, mention_idle_options
from cran_opt.files.formats import Given
from cran_opt.files.laws import with_laws
from cran_opt.messages import InputError, is_list, notice, number, numbers, option, quoted, show
from cran_opt.network import Decoder, Instance, Operator
from cran_opt.network.decoders import DECODER_KEYS, DECODERS, DecoderTable, FittedDecoder
from cran_opt.network.drops import generate
from cran_opt.network.fields import DECLARED, PRB_VALUES, around_grouping, checked_law
from cran_opt.network.quantisers import QuantiserTable
from cran_opt.network.rates import doubt_lte_blocks, mcs_rates

SETTINGS = tuple(key for key in DECLARED if key not in PRB_VALUES)
"""The fields that are not arrays over PRBs."""

KEYS = (*SETTINGS, "floor_at_zero", "prbs_per_user", *TABLE_OPTIONS)
"""The keywords of `load` for the paper's model."""

_OPERATOR_KEYS = [field.name for field in dataclasses.fields(Operator)]


def prepare(given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked keywords, with the laws read. `floor_at_zero` is an option of its own, but a field of the decoder."""
    given = with_laws(given)
    decoder = {"decoder": {"floor_at_zero": given.pop("floor_at_zero")}} if "floor_at_zero" in given else {}
    given = layered(given, decoder)
    check_settings(given)
    if not isinstance(given.get("decoder", {}).get("law"), DecoderTable):
        mention_idle_options(given)
    return given


def early_fields(given: Given) -> dict[str, Any]:
    """The fields among the keywords that a reader sets, before `grouped`."""
    fields = {key: given[key] for key in SETTINGS if key in given and key != "constraints"}
    return around_grouping(fields, given.get("prbs_per_user"))[0]


def grouped(instance: Instance, given: Given) -> Instance:
    """With the users that `prbs_per_user` makes, if that is given. Values for users then go by those."""
    if (size := given.get("prbs_per_user")) is None:
        return instance
    return instance.grouped(size).replace(**around_grouping(given, size)[1])


def drop(given: Mapping[str, Any], seed: int = 0, **scenario: Any) -> Instance:
    """A drop of the paper's network, with the keywords applied."""
    return change(generate(seed=seed, **scenario), given)


def change(instance: Instance, given: Given) -> Instance:
    """The instance with the keywords applied, the constraints aside."""
    changes, base = early_fields(given), {"operators": instance.operators, "decoder": instance.decoder}
    return grouped(instance.replace(**as_fields(layered(base, changes))) if changes else instance, given)


def doubt_rates(instance: Instance) -> None:
    """Say where the rates are not what the user may take them for."""
    if instance.rates != "lte" and not np.isin(instance.rate_set, mcs_rates(instance.rates)).all():
        notice(f"the decoder's table sets the rates, so {option('rates')} only says what an MCS index means")
    doubt_lte_blocks(instance.rate_table, instance.users.size)


def as_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with operators and decoder, which may be tables of keys, as the objects that Instance takes."""
    fields = layered(settings)
    if "operators" in fields:
        fields["operators"] = [Operator(**entry) for entry in fields["operators"]]
    if "decoder" in fields:
        fields["decoder"] = _decoder(**fields["decoder"])
    if isinstance(fields.get("quantiser"), Mapping):
        fields["quantiser"] = from_keys("quantiser", QuantiserTable, fields["quantiser"])
    return fields


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Each layer over those before it. A table for the decoder or an operator changes only the keys it has."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if key in SETTINGS and isinstance(value, np.ndarray):
                value = value.tolist()
            if key == "operators":
                value = _merged_operators(merged.get(key, []), _operator_entries(value))
            elif key == "decoder":
                value = _decoder_entry(value)
                value = value if "law" in value else merged.get(key, {}) | value
            merged[key] = value
    return merged


def check_settings(settings: Mapping[str, Any]) -> None:
    """Check all that does not depend on the PRBs, so that an error is not blamed on the file that holds those."""
    given = layered({key: value for key, value in settings.items() if key in SETTINGS})
    if given.get("decoder", {}).keys() & FittedDecoder().parameters().keys():  # the law may come from that file
        given["decoder"].setdefault("law", FittedDecoder())
    for key, value in as_fields(given).items():
        DECLARED[key].check(key, value)
    if (links := given.get("fronthaul_mbps")) is not None:
        (numbers if is_list(links) else number)("fronthaul_mbps", links)


def _decoder_entry(value: object) -> dict[str, Any]:
    """Parameters to set, and under "law" any decoder that takes the place of the one so far."""
    if not isinstance(value, Mapping):
        return {"law": checked_law("decoder", value, DECODERS, Decoder)}
    if isinstance(value.get("law"), Decoder):
        return dict(value)
    entry = check_keys("decoder", value, (*DECODER_KEYS, "name", "table"))
    if "table" in entry and "name" not in entry:
        entry["law"] = from_keys("decoder.table", DecoderTable, entry.pop("table"))
    elif "name" in entry:
        entry["law"] = checked_law("decoder", entry.pop("name"), DECODERS, Decoder)
    return entry


def _decoder(law: Decoder = DECODERS["paper"], **parameters: Any) -> Decoder:
    if isinstance(law, DecoderTable | FittedDecoder):
        parameters.pop("floor_at_zero", None)  # their effort is never negative
    for key in parameters:
        if key not in law.parameters() or isinstance(law, DecoderTable):
            raise InputError(f"decoder.{key} does not apply to a {type(law).__name__}")
    if not parameters:
        return law
    changed = copy.copy(law)  # keeps whatever else a subclass holds
    vars(changed).update(parameters)
    changed.__post_init__()
    return changed


def _operator_entries(value: object) -> list[dict[str, Any]]:
    if isinstance(value, Mapping):
        value = [mapping(f"operators.{name}", entry) | {"name": name} for name, entry in value.items()]
    if isinstance(value, str) or not isinstance(value, Sequence):
        raise InputError(f"operators must be a list, not {show(value)}")
    entries = []
    for index, item in enumerate(value):
        given = dataclasses.asdict(item) if isinstance(item, Operator) else item
        entry = check_keys(
            f"operators[{index}]", {"name": given} if isinstance(given, str) else given, _OPERATOR_KEYS, ["name"]
        )
        entries.append(entry | {"name": Operator(**entry).name})
    return entries


def _merged_operators(base: list[dict[str, Any]], changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Known names change those operators. A full list with new names replaces the operators in order."""
    old, new = {entry["name"]: entry for entry in base}, {entry["name"]: entry for entry in changes}
    if not base or len(new) < len(changes) or not changes:
        return changes  # Instance refuses repeated names and an empty list
    if new.keys() <= old.keys():
        return [entry | new.get(entry["name"], {}) for entry in base]
    moved = any(was != now and (was in new or now in old) for was, now in zip(old, new, strict=False))
    if len(changes) < len(base) or moved:
        raise InputError(
            f"unknown operator {quoted(name for name in new if name not in old)}: the operators are {quoted(old)}; "
            "name some of them, or list all in order to rename them"
        )
    return [(base[index] if index < len(base) else {}) | entry for index, entry in enumerate(changes)]
