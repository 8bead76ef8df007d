"""A decoder or a quantiser from what the user calls it: a name, a table of measurements, or a class in a file."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from cran_opt.files.decoder_tables import decoder_table, read_decoder_columns
from cran_opt.files.formats import ReadOptions, Source, Wanted, is_table, read_options, read_table, reading, refuse_file
from cran_opt.files.formats.readings import linear
from cran_opt.files.formats.source import as_path
from cran_opt.messages import InputError, describe_failure, unknown
from cran_opt.methods.lookup import defined_in
from cran_opt.network import limits
from cran_opt.network.decoders import DECODERS
from cran_opt.network.fields import DECLARED
from cran_opt.network.quantisers import QUANTISERS, QuantiserTable

LAWS: dict[str, Mapping[str, object]] = {"decoder": DECODERS, "quantiser": QUANTISERS}
"""Each kind of law, with those that have a name."""

_QUANTISER_ROLES = {"bits": ("bits", "width"), "noise": ("noise",), "load": ("load",)}


def law_options(given: Mapping[str, Any]) -> ReadOptions:
    """Of the keywords of `load`, those about encoding and gaps apply to a law's table too."""
    return read_options({key: given.get(key) for key in ("encoding", "decimal", "missing", "skip_missing")}, ())


def with_laws(given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` with a `decoder` or `quantiser` that is text or a table replaced by its law."""
    how = law_options(given)

    def law(kind: str, spec: Any) -> Any:
        if isinstance(spec, Mapping) and "law" in spec:  # with parameters to change in it
            return {**spec, "law": law(kind, spec["law"])}
        if not is_table(spec):
            return _named(kind, os.fspath(spec)) if isinstance(spec, str | os.PathLike) else spec
        with reading(spec) as table:
            return (
                decoder_table(read_decoder_columns(table, how, given)) if kind == "decoder" else _quantiser(table, how)
            )

    return {key: law(key, value) if key in LAWS else value for key, value in given.items()}


def names_a_file(spec: str) -> bool:
    return is_table(spec) or spec.rpartition(":")[0].lower().endswith(".py")


def _named(kind: str, spec: str) -> object:
    file, _, name = spec.rpartition(":")
    if file.lower().endswith(".py"):
        law = defined_in(as_path(file).absolute(), name, "class")
        try:
            law = law() if isinstance(law, type) else law
        except Exception as failure:
            raise InputError(f"{spec}: cannot make the {kind}: {describe_failure(failure)}") from None
        return DECLARED[kind].check(kind, law)
    if spec.lower() not in LAWS[kind]:
        raise InputError(f"{unknown(kind, spec, LAWS[kind])}, a table such as FILE.csv, or your own as FILE.py:CLASS")
    return LAWS[kind][spec.lower()]


def _quantiser(source: Source, options: ReadOptions) -> QuantiserTable:
    wanted = Wanted(roles=_QUANTISER_ROLES, needs=[[role] for role in _QUANTISER_ROLES], renamable=False)
    table, values = read_table(source, wanted, options), {}
    for role, column in table.columns.items():
        values[role], unit = table.numbers(role, small=role != "load")
        if (role, unit) == ("noise", "db"):
            values[role] = linear(values[role], unit)
        elif unit not in (None, "linear"):
            meaning = "a share of the received power" if role == "noise" else "a number of bits"
            raise InputError(f"{column.name} is in {unit}, but must be {meaning}")
    keep = table.complete({role: np.isnan(column) for role, column in values.items()})
    table, values = table.rows(keep), {role: column[keep] for role, column in values.items()}
    for role, most in (("bits", limits.MOST_BITS), ("load", limits.MOST_LOAD)):
        wrong = values[role] != np.clip(values[role].round(), 1, most)
        refuse_file(wrong, table.must_be(role, f"a whole number from 1 to {most:,}"))
    wrong = (values["noise"] < 0) | (values["noise"] > limits.MOST_LAW_VALUE)
    refuse_file(wrong, table.must_be("noise", f"from 0 to {limits.MOST_LAW_VALUE:g}"))
    return QuantiserTable(**values)
