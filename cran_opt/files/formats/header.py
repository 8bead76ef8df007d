"""Which row of a table is its header.

It is the first row that names all the columns that are needed and all that are usual. Failing that, it is the last
row before numbers begin that names those that are needed, since a title above it may have the same words.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from cran_opt.files.formats import headings
from cran_opt.files.formats.headings import Heading, Roles
from cran_opt.messages import InputError, Mendable, option, quoted
from cran_opt.network import limits

HEADER_ROWS = 200  # how far down the header may stand
SAMPLE_ROWS = 20  # how many rows under it show what the columns hold

_STARTS_AS_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_UPLINK = re.compile("^ul|up|pusch|ul$")


class NoHeader(Mendable):
    """No row names the columns that are needed."""


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns to read from a table.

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


@dataclass(frozen=True)
class Header:
    """`line` is the number of the line on which it ends. `delimiter` is "" unless the table is text."""

    names: list[str]
    line: int = 0
    delimiter: str = ""


@dataclass(frozen=True)
class HeaderFinder:
    """`chosen` has the names that the user gives to roles."""

    wanted: Wanted
    chosen: Mapping[str, str]

    def full(self, rows: Iterable[Header]) -> Header | None:
        return next((row for row in rows if not self._lacking(row, self.wanted.usual)), None)

    def partial(self, rows: Iterable[Header]) -> Header | None:
        found = None
        for row in sorted(rows, key=lambda row: row.line):
            if found and row.line == found.line:
                continue
            if not self._lacking(row):
                found = row
            elif found and any(map(_STARTS_AS_A_NUMBER.match, row.names)):
                break
        return found

    def known(self, row: Header) -> int:
        """How many of the needed and usual columns the row names."""
        return len(self.wanted.needs) + len(self.wanted.usual) - len(self._lacking(row, self.wanted.usual))

    def failure(self, rows: Iterable[Header]) -> NoHeader:
        """The error that says what the row which comes nearest lacks, and which of its columns may do."""
        nearest = max(rows, key=lambda row: (self.known(row), sum(map(bool, row.names)) > 1), default=Header([]))
        names, lacking = list(filter(None, nearest.names)), self._lacking(nearest)
        titles = {"sinr": "sinr_db (or linear sinr)"} | {role: repr(name) for role, name in self.chosen.items()}
        wanted = " and no column ".join(" or ".join(titles.get(role, role) for role in group) for group in lacking)
        cause, role = f"no column {wanted} among {quoted(names, 40)}: add a header, or", lacking[0][0]
        if not self.wanted.renamable:
            return NoHeader(f"{cause} rename one")
        words = [alias.removesuffix("?") for alias in self.wanted.roles[role]]
        likely = [name for name in names if any(word in headings.squeezed(name) for word in words)]
        likely.sort(key=lambda name: not _UPLINK.search(headings.squeezed(name)))
        remedy = {"names": {role: likely[0]}} if likely else {}
        return NoHeader(f"{cause} say which it is with {option('names', {role: 'COLUMN'})}", **remedy)

    def _lacking(self, row: Header, usual: Sequence[str] = ()) -> list[Sequence[str]]:
        if len(row.names) > limits.MOST_COLUMNS:
            raise InputError(f"a row has {len(row.names):,} columns; the limit is {limits.MOST_COLUMNS:,}")
        return [
            group
            for group in (*self.wanted.needs, *([role] for role in usual))
            if not any(headings.present(role, row.names, self.wanted.roles, self.chosen) for role in group)
        ]
