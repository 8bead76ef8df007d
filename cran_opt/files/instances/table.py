"""Networks from a table with one row per PRB, or per user with a count of PRBs."""

import numpy as np

from cran_opt.core.batch import Batch, require_slots
from cran_opt.core.labels import OWN_LABELS
from cran_opt.files import formats
from cran_opt.files.formats import ArrayFile, Given, Heading, ReadOptions, Slots, Source, Table, headings, readings
from cran_opt.files.formats.grids import read_matrix
from cran_opt.files.formats.header import NoHeader
from cran_opt.files.instances import logs
from cran_opt.files.instances.arrays import read_prb_arrays
from cran_opt.files.instances.assembly import Prbs
from cran_opt.files.instances.settings import early_fields
from cran_opt.messages import InputError, listed, notice, option, quoted
from cran_opt.network import Floats, Ints, Mask, limits
from cran_opt.network.names import NameColumn, doubt_twins

_USER_ROLES = {
    "user": ("user", "userid"),
    "weight": ("weight", "userweight"),
    "min_rate_mbps": ("minrate", "userminrate", "minimumrate"),
    "count": ("prbcount",),
}
ROLES = {
    "cell": headings.CELL,
    "operator": headings.OPERATOR,
    "sinr": headings.SINR,
    "prb": ("prb", "prbindex", "prbid", "prbidx", "rbindex", "rbid"),
    **_USER_ROLES,
}
_OWN_BATCH = {"slot", "dead", "min_bits"}  # the columns by which a batch that this package wrote is known


def read_prb_table(source: Source, options: ReadOptions, given: Given) -> Batch:
    def others(header: list[str]) -> dict[str, Heading]:
        found = formats.label_columns_for(given, (*OWN_LABELS, "prb"))(header)
        if set(header) >= _OWN_BATCH and not options.slot:
            found["slot"] = Heading(header.index("slot"), "slot")
        return found

    usual = ("cell", "operator")
    wanted = formats.Wanted(roles=ROLES, needs=[["sinr"]], usual=usual, others=others, watched=logs.WATCHED, log=True)
    try:
        table = formats.read_table(source, wanted, options)
    except NoHeader:
        if options.names or (matrix := read_matrix(source, options)) is None:
            raise
        notice("there is no header, so every number is taken as an SINR; if some columns are labels, add a header")
        return formats.chosen_slots(read_prb_arrays(ArrayFile.of({"the matrix": matrix}, 1), options, given), options)
    options.mention_unused("axes", "power", "noise", "owners")
    if guessed := [role for role in _USER_ROLES if role in table.columns and role not in options.names]:
        names = listed([table.columns[role].name for role in guessed])
        notice(f"users are read from {names}; {option('names', {guessed[0]: 'none'})} passes over such a column")
    return _batch(*table.by_slot(), given)


def _batch(table: Table, slots: Slots, given: Given) -> Batch:
    columns, options, settings = table.columns, table.options, early_fields(given)
    values, unit = table.sinr(slots.refuse)
    names = {role: table.labels(role) for role in OWN_LABELS if role in columns}
    logs.doubt_names(table, names)
    roles = {key: "prb" if key == "prb" else formats.LABEL + key for key in formats.labels_named(given)}
    labels = {key: formats.label_values(table, role) for key, role in roles.items() if role in columns}
    gaps = {"sinr": np.isnan(values)} | {role: found.gaps for role, found in names.items()}
    gaps |= {roles[key]: column != column for key, column in labels.items()}
    doubt_twins(labels)
    names |= _absent(table, settings)
    counts = _counts(table, slots, gaps)
    used = ~np.any(list(gaps.values()), axis=0)
    per = [(columns[roles[key]].name, one) for one in given["constraints"] for key in one.per if key in labels]
    logs.refuse_repeats(table, names["cell"], used, slots, per)
    keep, values = table.complete(gaps, "PRBs", slots.refuse), np.where(used, values, np.nan)
    sinr_db = readings.sinr_in_db(columns["sinr"].name, values, unit, table.place, options, refuse=slots.refuse)
    logs.doubt_ignored(table, names["cell"], slots)

    by_row = "count" in columns and "user" not in names  # each row is then a user
    if by_row:
        settings.setdefault("user_names", [f"of {table.place(row)}" for row in keep.tolist()])
    rows = np.repeat(keep, counts[keep])
    answered = rows if options.skip_missing else np.repeat(np.arange(len(counts)), counts)
    user, of_users = used.cumsum() - 1 if by_row else None, _user_values(table, slots, used, settings)
    prbs = Prbs(slots, rows, table.place, sinr_db, names, user, labels, of_users=of_users)
    return prbs.batch(settings, options, given, table.layout(slots, answered))


def _absent(table: Table, settings: Given) -> dict[str, NameColumn]:
    """Without a column for cells or for operators, there is one."""
    absent = [role for role in ("cell", "operator") if role not in table.columns]
    advice = f"{option('names', dict.fromkeys(absent, 'COLUMN'))} picks from {quoted(table.header, 40)}"
    for role, key in (("cell", "cell_names"), ("operator", "operators")):
        if role in absent and len(settings.get(key, ())) > 1:
            raise InputError(f"{len(settings[key])} {role}s are declared, but no column holds the {role}: {advice}")
    if unsaid := [role for role in absent if role not in table.options.names]:
        notice(f"there is no column {' or '.join(unsaid)}, so there is one {' and one '.join(unsaid)}; {advice}")
    return dict.fromkeys(absent, NameColumn.same(str(table.options.first_index or 0), len(table.lines)))


def _counts(table: Table, slots: Slots, gaps: dict[str, Mask]) -> Ints:
    """The number of PRBs that each row stands for. Adds the column's own gaps to `gaps`."""
    counts, most = np.ones(len(table.lines)), limits.MOST_PRBS
    if "count" in table.columns:
        given, _ = table.numbers("count", small=True, refuse=slots.refuse)
        gaps["count"], fit = np.isnan(given) | (given == 0), given == given.round().clip(1, most)
        slots.refuse(~fit & ~gaps["count"], table.must_be("count", f"a whole number from 1 to {most:,}"))
        counts = np.where(fit, given, 1)
    sizes, limit = np.bincount(slots.of_row, counts), f"the limit is {most:,}, and {option('slot')} splits a log"
    slots.refuse(
        (sizes > most)[slots.of_row], lambda at: InputError(f"there are {counts[at].sum():,.0f} PRBs; {limit}")
    )
    require_slots(len(sizes), int(sizes.sum()))
    return counts.astype(np.int64)


def _user_values(table: Table, slots: Slots, used: Mask, settings: Given) -> dict[str, tuple[str, Floats]]:
    found = {}
    for role, unit in (("weight", None), ("min_rate_mbps", "mbps")):
        if role in table.columns and f"user_{role}" not in settings:
            name, (values, stated) = table.columns[role].name, table.numbers(role, markers=False, refuse=slots.refuse)
            if stated not in (None, unit):
                raise InputError(f"{name} is in {stated}, but must be {f'in {unit}' if unit else 'a plain number'}")
            slots.refuse(used & ((values < 0) | np.isinf(values)), table.must_be(role, "at least 0 and finite"))
            found[f"user_{role}"] = name, values
    return found
