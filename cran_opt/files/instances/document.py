"""The instance file: JSON, or the same keys in TOML."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from cran_opt.core.fields import check_keys
from cran_opt.core.labels import label_columns
from cran_opt.files.formats import READ_KEYS, ReadOptions, readings
from cran_opt.files.instances.settings import KEYS, SETTINGS, as_fields, early_fields, grouped, layered
from cran_opt.messages import InputError, indices, is_list, option, require_given, show, strict
from cran_opt.network import Instance, limits
from cran_opt.network.decoders import decoder_document
from cran_opt.network.fields import CAPACITIES, DECLARED, PRB_VALUES, USER_VALUES
from cran_opt.network.quantisers import Quantiser, QuantiserTable

USER_KEYS = {"weight": "user_weight", "min_rate_mbps": "user_min_rate_mbps", "name": "user_names"}
_KEYS = ("format", "model", *(key for key in SETTINGS if key not in USER_VALUES), "users")
_ALWAYS_WRITTEN = (*CAPACITIES, "provider_weight", "operators", "rates", "max_bits", "idle", "decoder")
_FORMAT_1_KEYS = {*_ALWAYS_WRITTEN, "n_re", "cell_names"}


def of_document(document: dict[str, Any], options: ReadOptions, given: Mapping[str, Any]) -> Instance:
    if "prbs" not in document and document.keys() & {"rate", "bits", "picks", "owner", "results"}:
        raise InputError("this is an allocation or a result, not an instance: the key 'prbs' is missing")
    if "prbs" not in document and document.keys() & {"choices", "cell_prbs"}:
        raise InputError("the key 'model' is missing: it is 'choices' or 'uplink' for such a file")
    if "prbs" not in document:
        check_keys("", document, (*_KEYS, "prbs", *KEYS, *READ_KEYS))
        raise InputError(f"the key 'prbs' is missing; give settings for another file with {option('config')}")
    listed = check_keys("", document, (*_KEYS, "prbs"), ["prbs"]).pop("prbs")
    required = [key for key in PRB_VALUES if DECLARED[key].required]
    prbs = _prbs(check_keys("prbs", listed, PRB_VALUES, required), options)
    stored = stored_settings("", {key: document[key] for key in document if key != "prbs"})
    fields = as_fields(layered(stored, early_fields(given)))
    check_keys("", fields, SETTINGS, ["operators"])
    require_given(CAPACITIES, fields)
    if options.skip_missing:  # a cell keeps its place even if all its PRBs are skipped
        count = indices("prbs.cell", document["prbs"]["cell"], limits.MOST_CELLS).max() + 1
        fields.setdefault("cell_names", [str(cell) for cell in range(count)])
    return grouped(Instance(**prbs, **fields), given)


def to_document(instance: Instance) -> dict[str, Any]:
    prbs = {key: values for key in PRB_VALUES if (values := getattr(instance, key)) is not None}
    labels = {"labels": strict(instance.labels, keep_inf=True)} if instance.labels else {}
    return settings_document(instance) | {"prbs": prbs | labels}


def stored_settings(place: str, document: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `settings_document`."""
    settings = {key: value for key, value in check_keys(place, document, _KEYS).items() if key in SETTINGS}
    users = check_keys("users", document.get("users", {}), USER_KEYS)
    return settings | {USER_KEYS[key]: values for key, values in users.items()}


def settings_document(instance: Instance) -> dict[str, Any]:
    """All but the PRBs. Keys beyond the basic ones appear only where they are not the default."""
    values = {key: getattr(instance, key) for key in SETTINGS if key not in USER_VALUES}
    links, quantiser = instance.fronthaul_mbps, instance.quantiser
    values["fronthaul_mbps"] = float(links[0]) if (links == links[0]).all() else links.tolist()
    values["operators"] = [
        {key: value for key, value in dataclasses.asdict(operator).items() if key != "min_rate_mbps" or value}
        for operator in instance.operators
    ]
    values["constraints"] = tuple(constraint.to_dict() for constraint in instance.constraints)
    advice = f"describe it with a DecoderTable, or save with the paper's and give {option('decoder')} when you load"
    values["decoder"] = decoder_document(instance.decoder, advice)
    if type(quantiser) is Quantiser:
        values["quantiser"] = "paper"
    else:
        table = quantiser if isinstance(quantiser, QuantiserTable) else instance.widths.table()
        values["quantiser"] = dataclasses.asdict(table)
    if instance.cell_names == tuple(map(str, range(instance.cell.max() + 1))):
        values["cell_names"] = None

    document = {key: values.pop(key) for key in _ALWAYS_WRITTEN}
    document |= {key: value for key, value in values.items() if value != DECLARED[key].default}
    if users := _users_document(instance):
        document["users"] = users
    if instance.constraints or instance.labels:
        return {"format": 3} | document
    newer = instance.open_keys or instance.user is not None or document.keys() - _FORMAT_1_KEYS
    return {"format": 2 if newer else 1} | document


def _users_document(instance: Instance) -> Any:
    """A value that all users share is listed for each user number, with the default for those that have no PRB."""
    users, present = {}, np.bincount(instance.users.number)
    for key, field in USER_KEYS.items():
        values, default = getattr(instance, field), DECLARED[field].default
        if not np.array_equal(values, default):
            users[key] = values if is_list(values) else np.where(present, values, default)
    return strict(users)


def _prbs(prbs: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """The lists, less any PRBs that are skipped."""
    labels, given = prbs.pop("labels", None), prbs["sinr_db"]
    for key, values in prbs.items():
        if not isinstance(values, list) or not 0 < len(values) <= limits.MOST_PRBS:
            raise InputError(f"prbs.{key} must list 1 to {limits.MOST_PRBS:,} numbers, not {show(values)}")
    if len({len(values) for values in prbs.values()}) > 1:
        raise InputError(f"prbs: the lengths differ: {', '.join(f'{key} has {len(prbs[key])}' for key in prbs)}")
    place = "prbs.sinr_db[{}]".format
    values = np.array([readings.of_document(place(at), value, options) for at, value in enumerate(given)])
    values[readings.marked(values, options)] = np.nan
    keep = readings.kept(np.isnan(values), lambda at: f"{place(at)} is {json.dumps(given[at])[:40]}", options)
    columns: Any = {"sinr_db": readings.sinr_in_db("the SINR", values, "db", place, options, trusted=True)}
    columns |= {key: indices(f"prbs.{key}", prbs[key], limits.MOST_PRBS) for key in prbs if key != "sinr_db"}
    labels = label_columns("prbs.labels", labels, len(given), taken=()) or {}
    return {key: x[keep] for key, x in columns.items()} | {"labels": {key: x[keep] for key, x in labels.items()}}
