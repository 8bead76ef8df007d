"""Warnings about the columns of a log that are not read, but look as if they would change the answer."""

import re
from collections.abc import Iterator
from typing import Any

from cran_opt.files.formats.conditions import as_number
from cran_opt.files.formats.headings import Column, named, squeezed
from cran_opt.files.formats.slots import Slots
from cran_opt.files.formats.tables import Table
from cran_opt.messages import notice, option, quoted, show
from cran_opt.network import Ints
from cran_opt.network.names import NameColumn, first_alike

_TIME = (
    r"(sim|unix|utc|gps|date|local)?time(stamp|step|slot|index)?(u?s|ms|ns|sec|seconds|utc)?|t(u?s|ms)?|date"
    r"|(tti|sfn|frame|subf|subframe|slot|drop|step|snapshot|epoch|trial|run|seed|reali[sz]ation)(id|idx|index|no|num)?"
)
_DIRECTION = r".*(dlul|uldl).*|(link)?dir(ection)?|is(ul|dl)|(is)?(up|down)link"
_DOWNLINK, _UPLINK = ("dl", "down", "downlink", "pdsch"), ("ul", "up", "uplink", "pusch")
_LIMIT = (
    r".*(demand|[gm]f?br(?!ate)|buffer|bsr|backlog|queue|capacity).*|(ul|ue|user|rate)?(buf|cap|priority)([kmg]?b.*)?"
    r"|.*(min|max|target|req|guaranteed|offered).*(rate|bps|throughput|tput|thr).*|.*(rate|throughput)(min|max|cap|lim|req).*"
)
_CELL = r"(?!.*neigh).*(cell|site|sector|node|[eg]nb|[eg]nodeb)(id|hex|name|index)?|pci|[en]ci|[en]?cgi|carrier(id)?"
LOOKS = "|".join((_TIME, _DIRECTION, _LIMIT, _CELL, *_DOWNLINK, *_UPLINK))
"""For `Wanted.watched`: the names and values that `doubt_unread` asks about."""


def doubt_unread(table: Table, slots: Slots, cell: Ints, advice: str = "") -> None:
    """Warn of mixed times, directions and cells, and of a demand, cap or buffer, which `advice` says how to read."""
    for warning, _ in mixtures(table, slots):
        notice(warning)
    if limits := [column.name for column in alike(table, _LIMIT) if has_other_than(column, 0)]:
        notice(f"{is_ignored(limits)}, so no demand, cap or buffer from there binds the answer{advice}")
    rivals = [column.name for column in alike(table, _CELL) if varies(column, cell)]
    if rivals and "cell" not in table.options.names:
        advice = f"if so, give {option('names', {'cell': rivals[-1]})}"
        if "cell" in table.columns:
            used = table.columns["cell"].name
            advice += f" in place of {show(used)}, or {option('names', {'cell': f'{rivals[0]}+{used}'})} for both"
        notice(f"{quoted(rivals)} may tell the cells apart; {advice}")


def mixtures(table: Table, slots: Slots) -> Iterator[tuple[str, dict[str, Any]]]:
    """A warning, and the options that would help, where one slot has several times or more than the uplink."""
    chosen = [
        one.name
        for asked in table.options.where
        if asked.relation == "=" and (one := named(asked.column, table.header))
    ]
    if times := [column for column in alike(table, _TIME) if varies(column, slots.of_row)]:
        name = times[0].name.lstrip("%# ")
        step = f"{table.columns['slot'].name}+{name}" if "slot" in table.columns else name
        warning = f"{is_ignored([column.name for column in times])}, so rows of different times are taken as of one "
        warning += f"time; {option('slot', step)} makes an instance of each time step"
        if times[0].name not in chosen:  # one more value for that column would keep more rows, not fewer
            warning += f", and {option('where', f'{name}={times[0].cells[0]}')} keeps one"
        yield warning, {"slot": step}
    for column in table.unread:
        values, name = list(dict.fromkeys(column.cells)), column.name.lstrip("%# ")
        uplink = next((value for value in values if value.lower() in _UPLINK), None)
        downlink = any(value.lower() in _DOWNLINK for value in values)
        coded = 1 < len(values) <= 3 and re.fullmatch(_DIRECTION, squeezed(name))
        if column.name not in chosen and (coded or downlink):
            keeping = option("where", f"{name}={uplink or 'VALUE'}")
            yield (
                f"{is_ignored([column.name])}, so rows with {quoted(values)} all count as uplink; "
                f"{keeping} keeps one direction",
                {"where": [f"{name}={uplink}"]} if uplink else {},
            )
            return


def remedy(table: Table, slots: Slots) -> dict[str, Any]:
    """The options that would undo all `mixtures`."""
    return {key: value for _, options in mixtures(table, slots) for key, value in options.items()}


def times_among(names: list[str]) -> list[str]:
    return [name for name in names if re.fullmatch(_TIME, squeezed(name))]


def alike(table: Table, pattern: str) -> list[Column]:
    """The unread columns whose squeezed names fit the pattern."""
    return [column for column in table.unread if re.fullmatch(pattern, squeezed(column.name))]


def varies(column: Column, group: Ints) -> bool:
    """Whether some group of rows has two values in the column."""
    values = NameColumn.of(column.cells).index
    return bool((values != values[first_alike(group)]).any())


def has_other_than(column: Column, neutral: int) -> bool:
    """Whether some cell starts with a number other than the one that would change nothing."""
    starts = (re.match(r"[-+.,\d]*", text)[0] for text in set(column.cells))  # type: ignore[index]
    return any(as_number(start) not in (None, neutral) for start in starts)


def is_ignored(names: list[str]) -> str:
    return f"the columns {quoted(names)} are ignored" if names[1:] else f"the column {show(names[0])} is ignored"
