"""The options that supply or override a slot's keys, and a slot from those and its users' columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cran_opt.core.types import Ints
from cran_opt.files.decoder_tables import decoder_table, mention_idle_options, read_decoder_columns
from cran_opt.files.formats import headings
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.formats.source import reading
from cran_opt.files.formats.tables import is_table
from cran_opt.files.laws import law_options, with_laws
from cran_opt.messages import InputError, Place, first_few, is_list, notice, number, option, show
from cran_opt.network.names import NameColumn, number_labels
from cran_opt.uplink import document, standard
from cran_opt.uplink.decoders import AnyDecoder, GapDecoder, McsDecoder
from cran_opt.uplink.drops import generate_uplink
from cran_opt.uplink.fields import DECLARED, column
from cran_opt.uplink.model import Uplink
from cran_opt.uplink.schedule import GRANT_COLUMNS

BY_USER = {
    "weight": ("weight", "userweight", "pfweight"),
    "buffer_bytes": ("bufferbytes", "bsrbytes", "queuebytes", "backlogbytes"),
    "layers": ("layers", "nlayers", "numlayers", "noflayers", "rank?"),
    "full_power_prbs": ("fullpowerprbs",),
    "headroom_db": ("powerheadroom", "headroom", "phr"),
    "sinr_prbs": ("sinrprbs",),
}
"""The numbers that a file may have for each user, with the names that they go by."""

USER_ROLES = {"sinr": (*headings.SINR, "puschsinr", "ulsinr", "puschsnr?", "ulsnr?"), "cell": GRANT_COLUMNS["cell"]}
USER_ROLES |= {"operator": headings.OPERATOR, **BY_USER}
_NO_OPTIONS = ("constraints", "reserved_prbs", "operator_names")
SETTINGS = tuple(key for key in (*document.SETTING_KEYS, *BY_USER) if key in DECLARED and key not in _NO_OPTIONS)
KEYS = (*SETTINGS, "sinr_prbs", "decoder_gap_db", "target_bler", "decoder_names", "decoder_where")
SINR_PRBS = ("grant", "full-power")
_MOST_DB = 100  # of headroom, which is as good as no limit


@dataclass(frozen=True)
class _DecoderFile:
    """A decoder's table is read once the MCS table is known, which the slot's own file may name."""

    given: Mapping[str, Any]
    read: dict[str, AnyDecoder] = field(default_factory=dict)

    def on(self, table: str) -> AnyDecoder:
        if table not in self.read:
            self.read[table] = _read_decoder(self.given, table)
        return self.read[table]


def prepare(given: Mapping[str, Any]) -> dict[str, Any]:
    """Checked, and with laws in place of their names and files."""
    if isinstance(width := given.get("sinr_prbs", "grant"), str) and width not in SINR_PRBS:
        raise InputError(f"{option('sinr_prbs')} must be grant, full-power or a number, not {show(width)}")
    if not isinstance(width, str):
        number("sinr_prbs", width, above=True)
    waiting: dict[str, Any] = {"quantiser": "none"} if str(given.get("quantiser", "")).lower() == "none" else {}
    if "decoder_gap_db" in given:
        if "decoder" in given:
            raise InputError(f"give {option('decoder')} or {option('decoder_gap_db')}, not both")
        waiting["decoder"] = GapDecoder(gap_db=given["decoder_gap_db"])
    if is_table(given.get("decoder")):
        waiting["decoder"] = _DecoderFile(given)
    else:
        mention_idle_options(given)
    others = {key: value for key, value in given.items() if key not in waiting}
    return document.with_laws(with_laws(others)) | waiting


def _read_decoder(given: Mapping[str, Any], table: str) -> AnyDecoder:
    """The published table that the keywords of `load` name. Its indices are of the MCS `table`."""
    efficiency = standard.efficiency(table)
    rates = "lte" if table == "lte" else efficiency.tolist()
    with reading(given["decoder"]) as file:
        points = read_decoder_columns(file, law_options(given), {**given, "rates": rates}, efficiency)
        if "mcs" in points:
            return McsDecoder(**{key: points[key] for key in points.keys() & {"mcs", "sinr_db", "iterations", "beta"}})
        if "beta" in points:
            raise InputError(f"a beta belongs to an MCS: add the column mcs, or see {option('mcs_table')}")
        return decoder_table(points)


def overridden(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `Uplink`: those that a file has `stored`, and over them the options that `prepare` gave."""
    fields = {**stored, **{key: given[key] for key in SETTINGS if key in given}}
    if isinstance(fields.get("decoder"), _DecoderFile):
        fields["decoder"] = fields["decoder"].on(DECLARED["mcs_table"].check("", fields.get("mcs_table", "nr1")))
    return fields


def list_lengths(per: str, given: Mapping[str, Any]) -> set[int]:
    """Those of the options that list a value for each cell, or for each user."""
    return {len(given[key]) for key in SETTINGS if DECLARED[key].per == per and is_list(given.get(key))}


def numbered(
    role: str, found: NameColumn, place: Place, options: ReadOptions, given: Mapping[str, Any]
) -> tuple[list[str], Ints]:
    """The names of all cells, operators or users, and each row's number among them, or -1 for a gap."""
    rows, code = np.flatnonzero(~found.gaps), np.full(len(found.index), -1)
    if not len(rows):
        raise InputError(f"no {role} is named")
    declared = given.get(f"{role}_names")
    names, code[rows] = number_labels(role, found.take(rows), declared, options.first_index, lambda at: place(rows[at]))
    if declared is None and list_lengths(role, given) and (role == "user" or not "".join(names).isdigit()):
        notice(f"values per {role} are taken in the order {first_few(names, len(names), 20)}")
    return names, code


def bare_slot(cells: int, stored: Mapping[str, Any], given: Mapping[str, Any]) -> Uplink:
    """A slot with only the settings, and one user in each cell. It shows at once whether those fit together."""
    fields = {key: value for key, value in overridden(stored, given).items() if key in document.SETTING_KEYS}
    return Uplink(cell=np.arange(cells), sinr_db=np.zeros(cells), **fields)


def of_document(keys: Mapping[str, Any], _: ReadOptions, given: Mapping[str, Any]) -> Uplink:
    if "sinr_prbs" in given:
        notice(f"{option('sinr_prbs')}: of no use for this file, whose SINRs are at full power, and ignored")
    return Uplink(**overridden(document.fields_of_document(keys), given))


def drop(given: Mapping[str, Any], seed: int = 0, **scenario: Any) -> Uplink:
    return generate_uplink(seed=seed, **overridden(scenario, given))


def doubt_power(roles: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if "full_power_prbs" not in given and not roles.keys() & {"full_power_prbs", "headroom_db"}:
        notice(
            "there is no power limit, so the optimum keeps each SINR over the whole band, and a gap may be too large; "
            f"add a column full_power_prbs or headroom_db, or give {option('full_power_prbs')}, which may be inf"
        )
    no_width = not roles.keys() & {"prbs", "rbgs", "sinr_prbs"} and given.get("sinr_prbs", "grant") in SINR_PRBS
    if no_width and "headroom_db" in roles and "full_power_prbs" not in {*roles, *given}:
        notice(
            "no grants stand beside the headroom, so it is taken to be for one PRB; if it is for a wider grant, "
            f"add a column prbs or sinr_prbs, or give {option('sinr_prbs')}"
        )


def measured_slot(bare: Uplink, stored: Mapping[str, Any], given: Mapping[str, Any], granted: Any = np.nan) -> Uplink:
    """A slot whose SINRs are worked back to full power, so that no grant spreads the power twice.

    `stored` may also have `headroom_db` and `sinr_prbs`. `granted` is the size of each user's grant, or NaN.
    """
    fields = overridden(stored, given)
    fields["cell_prbs"] = bare.cell_prbs  # which tells of cells without users
    for key in ("cell_names", "operator_names", "user_names"):
        if fields.get(key) == list(map(str, range(len(fields.get(key) or ())))):
            del fields[key]
    logged, headroom_db = fields.pop("sinr_prbs", np.nan), fields.pop("headroom_db", np.nan)
    asked = given.get("sinr_prbs", "grant")
    logged = np.where(logged > 0, logged, granted) if asked in SINR_PRBS else asked
    full = column("users.full_power_prbs", fields.get("full_power_prbs"), np.inf, len(fields["cell"]), "user")
    if "full_power_prbs" not in given:
        reported_at = np.nan_to_num(logged, nan=1)  # without a grant, the headroom is for one PRB
        by_headroom = reported_at * 10 ** (np.clip(headroom_db, -_MOST_DB, _MOST_DB) / 10)
        full = np.where(np.isinf(full) & ~np.isnan(headroom_db), by_headroom, full)
    width = np.nan if asked == "full-power" else logged
    lost_db = 10 * np.log10(np.fmax(width / np.where(full, full, np.inf), 1))
    fields.update(full_power_prbs=full, sinr_db=(fields["sinr_db"].T + lost_db).T)
    return Uplink(**fields)
