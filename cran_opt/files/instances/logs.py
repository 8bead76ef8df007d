"""What shows that the rows of a table are not simply the PRBs of one network at one time."""

import re
from collections.abc import Mapping

import numpy as np

from cran_opt.core.constraints import Constraint
from cran_opt.files.formats import Slots, Table, unread
from cran_opt.files.formats.numerals import plain
from cran_opt.messages import InputError, Mendable, first_few, notice, option, quoted, show
from cran_opt.network import Ints, Mask
from cran_opt.network.names import NameColumn, first_alike

_COUNT = (
    r"(ul|dl)?((n|no|nb|nof|num|numberof|used|allocated|alloc)p?rbs?"
    r"|p?rbs?(count|num|len|size|used)|p?rbs|count)(ul|dl)?"
)
WATCHED = f"{unread.LOOKS}|{_COUNT}"

_GAP_LIKE = re.compile(r"-+|\?|nan|#?n/a|null|-[0-9]+")
_USUAL_ROWS = 5


def refuse_repeats(table: Table, cell: NameColumn, used: Mask, slots: Slots, per: list[tuple[str, Constraint]]) -> None:
    """A PRB of a cell serves one transmission at a time, unless a constraint is `per` its column."""
    if "prb" not in table.columns:
        return
    if sharing := [constraint for name, constraint in per if name == table.columns["prb"].name]:
        if not any(one.sum == "prbs" and one.at_most is not None and not one.where for one in sharing):
            notice("rows may repeat a PRB and all get it, except where a constraint such as 'prbs <= 1' counts them")
        if "user" in table.columns:
            notice(f"a user gets all its PRBs or none; {option('names', {'user': 'none'})} lets it win single ones")
        return
    prb = NameColumn.of(table.columns["prb"].cells)
    used = used & ~prb.gaps
    first = first_alike(slots.of_row, cell.index, prb.index, used)
    again = used & (first < np.arange(len(used)))
    remedy = unread.remedy(table, slots) if again.any() else {}

    def fault(wrong: Ints) -> InputError:
        name, places = table.columns["prb"].name, f"{table.place(first[wrong[0]])} and {table.place(wrong[0])}"
        return Mendable(
            f"{places} have the same cell and {name}, so they are not one network at one time: {option('slot')} makes "
            f"an instance of each time step, and {option('where')} keeps only some rows. If {name} does not number a "
            f"cell's PRBs, give {option('names', {'prb': 'none'})}; if users contend for them, give a constraint "
            f"such as 'prbs <= 1 per cell,prb'. The columns are {quoted(table.header, 40)}",
            **remedy,
        )

    slots.refuse(again, fault)


def doubt_ignored(table: Table, cell: NameColumn, slots: Slots) -> None:
    """One warning for each kind of column that is not read, but looks as if it should be."""
    settled = {*table.options.names, *table.columns}
    advice = f"; {option('names', {'min_rate_mbps': 'COLUMN'})} reads a minimum rate"
    unread.doubt_unread(table, slots, cell.index, "" if "min_rate_mbps" in settled else advice)
    counts = [column.name for column in unread.alike(table, _COUNT) if unread.has_other_than(column, 1)]
    if counts and "count" not in settled:
        naming = option("names", {"count": counts[0]})
        notice(f"{unread.is_ignored(counts)}, so each row is one PRB; if it counts PRBs, give {naming}")


def doubt_names(table: Table, labels: Mapping[str, NameColumn]) -> None:
    """Any text is a label, so a slip would quietly add a cell or an operator."""
    for role, found in labels.items():
        name = table.columns[role].name
        counts = {text: count for text, count in zip(found.texts, np.bincount(found.index), strict=True) if text}
        if not counts:
            raise InputError(f"the column {name} is empty")
        hashed = [text for text in counts if text.startswith("#")]
        lone = [text for text in counts if counts[text] == 1]
        common = role != "user" and np.median(list(counts.values())) >= _USUAL_ROWS
        doubts = {
            f"if it marks a gap, give {option('missing')}": [
                text for text in counts if _GAP_LIKE.fullmatch(plain(text))
            ],
            "delete the row if it is commented out": hashed if len(hashed) < len(counts) else [],
            "it is on one row only, so check the spelling": lone if common else [],
            "letters were lost when the file was saved": [text for text in counts if "\ufffd" in text],
        }
        for doubt, odd in doubts.items():
            if odd:
                rows = found.first_rows()
                where = first_few([f"{show(text)} ({table.place(rows[text])})" for text in odd[:5]], len(odd))
                notice(f"{name} {where}: taken as a name; {doubt}")
