"""Which row of a table is its header.

It is the first row that names all the columns that are needed and all that are usual. Failing that, it is the last
row before numbers begin that names those that are needed, since a title above it may have the same words.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cran_opt.files.formats.headings import Heading, Roles, present, squeezed
from cran_opt.files.formats.source import within
from cran_opt.messages import Mendable, option, quoted
from cran_opt.network import limits

_STARTS_AS_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_UPLINK = re.compile("^ul|up|pusch|ul$")


class NoHeader(Mendable):
    """No row names the columns that are needed."""


@dataclass(frozen=True)
class Header:
    """`line` is the number of the line on which it ends. `delimiter` is "" unless the table is text."""

    names: list[str]
    line: int = 0
    delimiter: str = ""


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns to read from a table. Its methods take the names that the user has `chosen` for roles.

    Attributes:
        roles: The names that each column goes by.
        needs: The header has at least one role from each of these groups.
        usual: These roles may be absent, but a row that has them too is surely the header.
        others: Picks, from the header, further columns that have no fixed name.
        watched: A pattern for the squeezed names of columns to keep in `Table.unread`, in order to warn of them.
        log: Whether the options `where` and `slot` are meant for this table, so that it must have their columns.
        renamable: Whether the option `names` applies.
    """

    roles: Roles
    needs: Sequence[Sequence[str]]
    usual: Sequence[str] = ()
    others: Callable[[list[str]], Mapping[str, Heading]] = lambda _: {}
    watched: str = ""
    log: bool = False
    renamable: bool = True

    def named_in(self, row: Header, chosen: Mapping[str, str]) -> list[bool]:
        """For each group that is needed, and then for each usual role, whether the row names it."""
        within(limits.MOST_COLUMNS, len(row.names), "columns", "a row has")
        groups = (*self.needs, *([role] for role in self.usual))
        return [any(present(role, row.names, self.roles, chosen) for role in group) for group in groups]

    def header(self, rows: Sequence[Header], chosen: Mapping[str, str]) -> Header | None:
        """Several of the `rows` may be the same line, split in different ways."""
        if full := next((row for row in rows if all(self.named_in(row, chosen))), None):
            return full
        found = None
        for row in sorted(rows, key=lambda row: row.line):
            if found and row.line == found.line:
                continue
            if all(self.named_in(row, chosen)[: len(self.needs)]):
                found = row
            elif found and any(map(_STARTS_AS_A_NUMBER.match, row.names)):
                break
        return found

    def failure(self, rows: Sequence[Header], chosen: Mapping[str, str]) -> NoHeader:
        """The error that says what the row which comes nearest lacks, and which of its columns may do."""
        near = max(rows or [Header([])], key=lambda x: (sum(self.named_in(x, chosen)), sum(map(bool, x.names)) > 1))
        lacking = [group for group, named in zip(self.needs, self.named_in(near, chosen), strict=False) if not named]
        titles = {"sinr": "sinr_db (or linear sinr)"} | {role: repr(name) for role, name in chosen.items()}
        wanted = " and no column ".join(" or ".join(titles.get(role, role) for role in group) for group in lacking)
        cause, role = f"no column {wanted} among {quoted(filter(None, near.names), 40)}: add a header", lacking[0][0]
        if not self.renamable:
            return NoHeader(f"{cause}, or rename one")
        likely = [name for name in near.names if any(word.rstrip("?") in squeezed(name) for word in self.roles[role])]
        likely.sort(key=lambda name: not _UPLINK.search(squeezed(name)))
        if len(likely) > len({name.rstrip("0123456789") for name in likely}) == 1:  # such as sinr_db_0, sinr_db_1
            return NoHeader(f"{cause}; numbered columns are not read together, so give each value a row of its own")
        remedy = {"names": {role: likely[0]}} if likely else {}
        return NoHeader(f"{cause}, or say which it is with {option('names', {role: 'COLUMN'})}", **remedy)
