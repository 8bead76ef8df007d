"""A slot as the keys of an instance file."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from cran_opt.core.fields import from_keys, model_keys, one_of, stated_keys
from cran_opt.messages import strict
from cran_opt.messages.keywords import Field
from cran_opt.network.decoders import DECODER_KEYS, DECODERS, DecoderTable, decoder_document
from cran_opt.network.link import Decoder
from cran_opt.network.quantisers import QUANTISERS, QuantiserTable
from cran_opt.uplink.decoders import AnyDecoder, GapDecoder, McsDecoder
from cran_opt.uplink.fields import DECLARED, defaults_of
from cran_opt.uplink.slot import Slot

USER_KEYS = {"name" if key == "user_names" else key: key for key, field in DECLARED.items() if field.per == "user"}
SETTING_KEYS = tuple(key for key, field in DECLARED.items() if field.per != "user")


def fields_of_document(document: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `Uplink`. A key that is null has its default."""
    given = model_keys("uplink", document, (*SETTING_KEYS, "users"), ("cell_prbs", "users"))
    users = stated_keys("users", given.pop("users"), USER_KEYS, ("cell", "sinr_db"))
    return with_laws(given) | {USER_KEYS[key]: column for key, column in users.items()}


def with_laws(given: Mapping[str, Any]) -> dict[str, Any]:
    """With a decoder and a quantiser in place of their keys."""
    laws: dict[str, Any] = {"decoder": _decoder, "quantiser": partial(from_keys, "quantiser", QuantiserTable)}
    return {key: laws[key](x) if key in laws and isinstance(x, Mapping) else x for key, x in given.items()}


def _decoder(entry: Mapping[str, Any]) -> AnyDecoder:
    """From a table by MCS or by rate, from a gap, or from the name and the parameters of a law."""
    entry = stated_keys("decoder", entry, ("table", "gap_db", "name", *DECODER_KEYS))
    if "table" in entry:
        table = stated_keys("decoder", entry, ["table"])["table"]
        by_rate = isinstance(table, Mapping) and "rate" in table and "mcs" not in table
        return from_keys("decoder.table", DecoderTable if by_rate else McsDecoder, table)
    if "gap_db" in entry or not entry:
        return from_keys("decoder", GapDecoder, entry)
    return from_keys("decoder", type(DECODERS[one_of("decoder", entry.pop("name", "paper"), DECODERS)]), entry)


def document_of(slot: Slot) -> dict[str, Any]:
    """The keys of an instance file that do not have their default, as JSON can hold them."""
    defaults = {key: field.default for key, field in DECLARED.items()} | defaults_of(slot.mcs_table)
    values = {key: _shortened(getattr(slot, key), field) for key, field in DECLARED.items()}
    if slot.sinr_db.ndim == 2:
        values["sinr_db"] = [row[~np.isnan(row)] for row in slot.sinr_db]
    if slot.n_cells > slot.cell.max() + 1:  # only the list tells of cells without users
        values["cell_prbs"] = slot.cell_prbs.tolist()
    values |= {
        "labels": strict(slot.labels, keep_inf=True) or None,
        "constraints": tuple(constraint.to_dict() for constraint in slot.constraints),
        "decoder": _decoder_entry(slot.decoder),
        "quantiser": _quantiser_entry(slot),
    }
    values = {key: x for key, x in values.items() if x != defaults[key]}
    users = {key: values[field] for key, field in USER_KEYS.items() if field in values}
    settings = {key: values[key] for key in ("cell_prbs", *SETTING_KEYS) if key in values}
    return strict({"format": 3, "model": "uplink", **settings, "users": users})


def _shortened(value: Any, field: Field) -> Any:
    """One number stands for a column if all cells have it, or if all users have the default."""
    column = value.tolist() if isinstance(value, np.ndarray) else value
    if not field.per or not isinstance(column, list | tuple) or any(x != column[0] for x in column):
        return column
    shared = column[0] == field.default or (field.per == "cell" and not isinstance(column[0], tuple))
    return column[0] if shared else column


def _decoder_entry(decoder: AnyDecoder) -> dict[str, Any] | None:
    if isinstance(decoder, GapDecoder):
        return None if decoder == GapDecoder() else dataclasses.asdict(decoder)
    if isinstance(decoder, McsDecoder):
        table, beta = dataclasses.asdict(decoder), np.asarray(decoder.beta)
        del table["beta"]
        return {"table": table | ({"beta": np.where(beta, beta, np.nan)} if beta.any() else {})}
    name = {"name": "paper"} if type(decoder) is Decoder else {}  # which is not a slot's default
    return name | decoder_document(decoder, "use an McsDecoder")


def _quantiser_entry(slot: Slot) -> str | dict[str, Any] | None:
    if slot.quantiser is None:
        return None
    names = [name for name, quantiser in QUANTISERS.items() if quantiser == slot.quantiser]
    table = slot.quantiser if isinstance(slot.quantiser, QuantiserTable) else slot.widths.table()
    return names[0] if names else dataclasses.asdict(table)
