"""A decoder's table as people publish it. docs/your-model.md states the rules."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.types import Floats, Mask
from cran_opt.files.formats import ReadOptions, Source, Table, Wanted, read_options, read_table, readings, refuse_file
from cran_opt.files.formats.headings import squeezed
from cran_opt.messages import InputError, counted, first_few, notice, number, option, quoted
from cran_opt.messages.keywords import renamed
from cran_opt.network import limits
from cran_opt.network.decoders import DecoderTable, above_shannon
from cran_opt.network.rates import mcs_rates

TARGET_BLER = 0.1
TABLE_OPTIONS = ("rates", "target_bler", "decoder_names", "decoder_where")
"""The keywords of `load` that say how to read the table."""

_ROLES = {
    "rate": ("spectralefficiency", "efficiency", "spectraleff", "rate", "se?"),
    "mcs": ("imcs", "itbs", "mcs", "mcsindex", "mcsidx", "mcsid", "mcsindeximcs"),
    "modulation": ("modulation", "modulationorder", "modulationorderqm", "modorder", "qm", "mod", "bitspersymbol"),
    "code_rate": (
        "coderate", "codingrate", "targetcoderate", "coderate1024", "coderatex1024", "targetcoderaterx1024", "rx1024",
        "r?", "cr?",
    ),
    "sinr": ("sinr", "snr", "esn0", "esno"),
    "ebn0": ("ebn0", "ebno"),
    "iterations": tuple(
        mean + word for mean in ("", "avg", "mean", "average") for word in ("iterations", "iteration", "iters", "iter")
    ),
    "bler": ("bler", "blockerrorrate", "tbler", "fer", "frameerrorrate", "per?", "blerpercent", "blerpct"),
    "beta": ("beta", "eesmbeta"),
}  # fmt: skip
_WANTED = Wanted(roles=_ROLES, needs=[("rate", "mcs", "code_rate"), ("sinr", "ebn0")], log=True)
_EFFICIENCY = re.compile("^se$|eff|bpcu|bit|hz")  # in a name, these say that a rate is no code rate
_MODULATIONS = {"bpsk": 1, "pi2bpsk": 1, "qpsk": 2}
_MOST_ORDER = 12  # 4096-QAM
_PRINTED = 0.01  # a code rate within this share of the standard's is that one, rounded for print
_OWN_RATE = (0.8, 1.1)  # a stated rate over its MCS's efficiency, since a table may count the pilots' elements too

Columns = dict[str, NDArray[Any]]


def read_decoder_columns(
    source: Source, options: ReadOptions, given: Mapping[str, Any], efficiency: Floats | None = None
) -> Columns:
    """The points that decode, as `rate`, `sinr_db` and `iterations`, with `mcs` and `beta` if the table has them.

    Each point also has the number of its `curve`. A `beta` is NaN where the table leaves it empty.

    Args:
        source: A file or a DataFrame.
        options: How its text is read.
        given: Any of `TABLE_OPTIONS`. A table that has only MCS indices needs `rates`, a name or a list by index.
        efficiency: That of each MCS in use. Indices are dropped if the table's own rates show them to mean others.
    """
    target = number("target_bler", given.get("target_bler", TARGET_BLER), most=1)
    with renamed(names="decoder_names", where="decoder_where"):
        asked = read_options({"names": given.get("decoder_names"), "where": given.get("decoder_where")}, _ROLES)
        table = read_table(source, _WANTED, options.but(names=asked.names, where=asked.where))
        if "sinr_db" in given.get("decoder_names", ()):
            table.columns["sinr"] = replace(table.columns["sinr"], unit="db")
        if {"rate", "mcs"} <= table.columns.keys() and not all(map(str.isdigit, table.columns["mcs"].cells)):
            del table.columns["mcs"]  # mere labels, such as "QPSK 1/2"
        _mention_unread(table)
        table, values = _complete_rows(table, target)
        rate = _rates(table, values, given.get("rates"))
        points: Columns = {"rate": rate, "sinr_db": _sinr_db(table, values, rate)}
    points |= {role: values[role] for role in ("iterations", "mcs", "beta") if role in values}
    if "mcs" in points and (_is_i_tbs(table) or _has_foreign_indices(table, points, efficiency)):
        del points["mcs"]
    if "iterations" not in points:
        notice("there is no column of iterations, so decoding counts as one iteration everywhere")
        points["iterations"] = np.ones(len(rate))
    keys = [rate, *(np.nan_to_num(values[role]) for role in ("mcs", "modulation") if role in values)]
    points["curve"] = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    decodes = np.ones(len(rate), bool)
    if "bler" in values:
        decodes = _meeting_target(points, values["bler"], target)
    elif "target_bler" in given:
        notice(f"there is no column of block error rates, so {option('target_bler')} has no effect")
    decodes &= ~_impossible(table, points, decodes)
    return {key: column[decodes] for key, column in points.items()}


def mention_idle_options(given: Mapping[str, Any]) -> None:
    """For keywords of `load` whose decoder is no table."""
    if idle := [option(key) for key in TABLE_OPTIONS if key in given and key != "rates"]:
        notice(f"{', '.join(idle)}: of no use unless {option('decoder')} names a table, and ignored")


def decoder_table(columns: Columns) -> DecoderTable:
    """The law by rate. Of several curves with one rate, as LTE's MCS 10 and 11 have, it takes the first to decode."""
    rate, curve = columns["rate"], columns["curve"]
    rising = np.lexsort((columns["sinr_db"], rate))
    taken = np.isin(curve, curve[rising[np.unique(rate[rising], return_index=True)[1]]])
    if not taken.all():
        shared = ", ".join(f"{value:.4g}" for value in np.unique(rate[~taken]))
        notice(f"several curves have the rate {shared}; the one that decodes at the lowest SINR is taken")
    if "beta" in columns:
        notice(f"beta is for the uplink model, {option('model', 'uplink')}; this model decodes each PRB on its own")
    return DecoderTable(**{key: columns[key][taken] for key in ("rate", "sinr_db", "iterations")})


def _mention_unread(table: Table) -> None:
    if table.ignored:
        notice(
            f"not read: {quoted(table.ignored)}. If such a column tells curves apart, as a block size or a channel "
            f"does, keep one kind with {option('where', 'COLUMN=VALUE')}; if it plays a role, say which with "
            f"{option('names')}"
        )


def _complete_rows(table: Table, target: float) -> tuple[Table, Columns]:
    """The rows that have what they need, and their checked numbers. A row that fails needs no iterations."""
    values = {role: _numbers(table, role) for role in table.columns}
    failed = values["bler"] > target if "bler" in values else False
    gaps = {role: np.isnan(column) for role, column in values.items() if role != "beta"}
    if "iterations" in gaps:
        gaps["iterations"] &= np.logical_not(failed)
    keep = table.complete(gaps)
    table, values = table.rows(keep), {role: column[keep] for role, column in values.items()}
    for role, most in (("iterations", limits.MOST_LAW_VALUE / limits.MOST_RATE), ("bler", 1), ("beta", 1e9)):
        if role in values:
            refuse_file((values[role] < 0) | (values[role] > most), table.must_be(role, f"from 0 to {most:g}"))
    return table, values


def _numbers(table: Table, role: str) -> Floats:
    """A column, whose cells may also be modulations by name, code rates as fractions, or percentages."""
    column = table.columns[role]
    cells, divisor = list(column.cells), np.ones(len(column.cells))
    for row, cell in enumerate(cells):
        if role == "modulation":
            cells[row] = _modulation_order(cell)
        elif role in ("rate", "code_rate") and (fraction := re.fullmatch(r"([\d.]+) ?/ ?([1-9]\d*)", cell)):
            cells[row], divisor[row] = fraction[1], float(fraction[2])
        elif role == "bler" and re.search("%|percent|pct", column.name.lower() + cell):
            cells[row], divisor[row] = cell.rstrip("% "), 100
    plain = replace(table, columns={role: replace(column, cells=cells)})
    values, unit = plain.numbers(role, small=role != "sinr" or column.unit == "db")
    table.columns[role] = replace(column, unit=unit)  # which the cells may state too
    return values / divisor


def _modulation_order(cell: str) -> str:
    """The bits of one symbol, for a name such as "16-QAM" or "QAM16". Other text stays as it is."""
    name = squeezed(cell).replace("\u03c0", "pi")
    if size := re.fullmatch(r"(?:qam|a?psk)?([1-9]\d{0,5})(?:qam|a?psk)?", name):
        return str(np.log2(int(size[1]))) if not name.isdigit() else cell
    return str(_MODULATIONS.get(name, cell))


def _rates(table: Table, values: Columns, rates: Any) -> Floats:
    """In bits per channel use: as the table gives them, or else by modulation and code rate, or else by MCS index."""
    if "rate" in values and not _holds_code_rates(table, values):
        if unit := table.columns["rate"].unit:
            raise InputError(f"{table.columns['rate'].name} is in {unit}, but must be in bits per channel use")
        role, rate = "rate", values["rate"]
    elif "modulation" in values and values.keys() & {"rate", "code_rate"}:
        role = "code_rate" if "code_rate" in values else "rate"
        rate = _orders(table, values["modulation"]) * _code_rates(table, role, values[role])
        if "mcs" in values and rates is not None:
            standard = _rates_of_indices(table, values["mcs"], rates)
            rate = np.where(np.isclose(rate, standard, rtol=_PRINTED), standard, rate)
    elif "mcs" in values:
        role, rate = "mcs", _rates_of_indices(table, values["mcs"], rates)
    else:
        raise InputError(
            f"{table.columns['rate' if 'rate' in values else 'code_rate'].name} holds code rates, which need their "
            "modulation: add a column modulation with QPSK, 16QAM and so on, or say which it is with "
            f"{option('names', {'modulation': 'COLUMN'})}"
        )
    span = f"a rate from {limits.LEAST_RATE:g} to {limits.MOST_RATE:g} bits per channel use"
    refuse_file((rate < limits.LEAST_RATE) | (rate > limits.MOST_RATE), table.must_be(role, span))
    return rate


def _holds_code_rates(table: Table, values: Columns) -> bool:
    """Whether the column `rate` has code rates: as fractions, or beside a modulation, up to 1 or in 1024ths."""
    column, rate = table.columns["rate"], values["rate"]
    if _EFFICIENCY.search(squeezed(column.name)) or "code_rate" in values:
        return False
    if rate.max() <= 1 and any("/" in cell for cell in column.cells):
        return True
    if "modulation" in values and (rate.max() <= 1 or rate.min() > _MOST_ORDER):
        ignoring = option("names", {"modulation": "none"})
        notice(f"{column.name} is taken as the code rate of its modulation; for bits per channel use, give {ignoring}")
        return True
    if rate.max() < 1:
        notice(f"{column.name} is taken as bits per channel use; if it holds code rates, add a column modulation")
    return False


def _orders(table: Table, order: Floats) -> Floats:
    """A column with 16 or more has the sizes of constellations, and not their bits."""
    if order.max() > _MOST_ORDER:
        order = np.log2(np.maximum(order, 1))
    rule = "a name such as QPSK or 16QAM, or the bits of one symbol"
    refuse_file(~np.isin(order, range(1, _MOST_ORDER + 1)), table.must_be("modulation", rule))
    return order


def _code_rates(table: Table, role: str, given: Floats) -> Floats:
    """A column that lies above 1 is in 1024ths, as 3GPP prints it."""
    code_rate = given / 1024 if given.min() > 1 else given
    refuse_file(code_rate > 1, table.must_be(role, "a code rate up to 1, or in 1024ths throughout"))
    return code_rate


def _rates_of_indices(table: Table, mcs: Floats, rates: Any) -> Floats:
    name = table.columns["mcs"].name
    if rates is None:
        raise InputError(f"{name} holds MCS indices: name their table with {option('rates')}, as lte, nr1, nr2 or nr3")
    by_index = mcs_rates(rates, i_mcs=not _is_i_tbs(table))
    if len(by_index) != len(mcs_rates(rates)):
        notice(f"{name} is taken as I_MCS of LTE's uplink; if it holds I_TBS, name it i_tbs")
    refuse_file(~np.isin(mcs, range(len(by_index))), table.must_be("mcs", f"an index from 0 to {len(by_index) - 1}"))
    return by_index[mcs.astype(int)]


def _is_i_tbs(table: Table) -> bool:
    return "tbs" in squeezed(table.columns["mcs"].name)


def _has_foreign_indices(table: Table, points: Columns, efficiency: Floats | None) -> bool:
    if efficiency is None or not table.columns.keys() & {"rate", "code_rate"}:
        return False
    share = points["rate"] / np.interp(points["mcs"], range(len(efficiency)), efficiency, right=np.inf)
    if (foreign := share != share.clip(*_OWN_RATE)).any():
        row = int(foreign.argmax())
        notice(
            f"{table.place(row)}: MCS {points['mcs'][row]:g} has the rate {points['rate'][row]:.4g}, which it has not "
            f"in the slot's table, so the curves go by their rates; if that table is wrong, give {option('mcs_table')}"
        )
    return bool(foreign.any())


def _sinr_db(table: Table, values: Columns, rate: Floats) -> Floats:
    """Eb/N0 is for one bit, and the SINR for a channel use that carries `rate` of them."""
    role = "sinr" if "sinr" in values else "ebn0"
    name, unit = table.columns[role].name, table.columns[role].unit
    if unit not in ("db", "linear"):
        stating = f", or give {option('names', {'sinr_db': name})}" if role == "sinr" else ""
        raise InputError(f"the column {name} must state its unit: name it {role}_db or {role}_linear{stating}")
    vouched = table.options.but(missing=("none",))  # a grid of SINRs has many at 0 dB, and none marks a gap
    in_db = readings.sinr_in_db(name, values[role], unit, table.place, vouched)
    return in_db if role == "sinr" else in_db + 10 * np.log10(rate)


def _meeting_target(points: Columns, bler: Floats, target: float) -> Mask:
    """A curve decodes from its first point on, so it starts above the last point at which it misses the target."""
    curve, sinr_db = points["curve"], points["sinr_db"]
    point = np.unique(np.column_stack([curve, sinr_db]), axis=0, return_inverse=True)[1].ravel()
    failed = (np.bincount(point, bler - target) > 0)[point]  # repeated points are averaged
    last_failure = np.full(curve.max() + 1, -np.inf)
    np.maximum.at(last_failure, curve[failed], sinr_db[failed])
    decodes = sinr_db > last_failure[curve]
    changing = f"{option('target_bler')} changes the target"
    if not decodes.any():
        raise InputError(f"no rate reaches a block error rate of {target:g}, and keeps it at higher SINRs; {changing}")
    if failed.any():
        below = int(np.sum(~decodes & ~failed))
        also = f", nor do {counted(below, 'row')} at a lower SINR than one of those" if below else ""
        share = f"{failed.sum():,} of {len(failed):,} rows"
        notice(f"{share} have a block error rate above {target:g} and do not decode{also}; {changing}")
    return decodes & ~np.isnan(points["iterations"])


def _impossible(table: Table, points: Columns, decodes: Mask) -> Mask:
    """The points that claim to decode above the Shannon limit. If all do, the table has been misread."""
    above = decodes & above_shannon(points["rate"], points["sinr_db"])
    rows = np.flatnonzero(above).tolist()
    claims = (f"{table.place(row)} ({points['rate'][row]:.4g} bits at {points['sinr_db'][row]:.4g} dB)" for row in rows)
    where = first_few(claims, len(rows), 3)
    advice = f"check the units; if the rates are MCS indices, name their column mcs and give {option('rates')}"
    if len(rows) == decodes.sum():
        raise InputError(f"every point lies above the Shannon limit: {where}; {advice}")
    if len(rows):
        notice(f"points above the Shannon limit never decode, and are left out: {where}; {advice}")
    return above
