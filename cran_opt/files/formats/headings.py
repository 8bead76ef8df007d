"""Which column or variable holds what, and in which unit, from its name.

1. Names compare by their letters and digits, in any case. A field such as "run.sinr" also goes by its last part.
2. A name plays a role if it is one of the role's aliases, perhaps followed by a unit.
3. The user's choice wins, then the earlier alias, then decibels, then no unit. A tie is an error.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from cran_opt.messages import InputError, did_you_mean, notice, option, quoted, show

Roles = Mapping[str, Sequence[str]]
"""For each role, the names that it goes by, in order of preference. A name with a "?" is a guess, said aloud."""

CELL = ("cell", "cellindex", "cellid", "cellname", "cells", "site?", "siteid?", "rrh?", "bs?")
OPERATOR = ("operator", "owner", "operatorid", "operatorname", "operatorindex", "owners", "op?", "tenant?")
SINR = ("sinr", "snr?")

IN_ONE_MBPS = {"bps": 1e6, "kbps": 1e3, "mbps": 1.0, "gbps": 1e-3, "kbyte/s": 125.0, "mbyte/s": 0.125}

_UNITS = {
    "db": "db", "dbm": "dbm", "dbw": "dbw", "lin": "linear", "linear": "linear", "ratio": "linear",
    "w": "w", "watt": "w", "watts": "w", "mw": "mw", "bps": "bps", "kbytes": "kbyte/s", "mbytes": "mbyte/s",
    **{size + spelling: f"{size}bps" for size in "kmg" for spelling in ("bps", "bits", "bitss", "bs")},
}  # fmt: skip
_PLAIN = r"mbips|bpcu|bits(per)?channeluse|(bps|bits|bitss|bs)hz|bitssymbol|bits"  # units that need no conversion
_LAST_WORDS = re.compile(
    r"(?i:(?<![^\W_])(dbm?|dbw|lin|linear|mw|bps)|([kmg](?:bps|b(?:its?|yte)?[/_]s)))\W*$|(dB[mW]?)$"
)


@dataclass(frozen=True)
class Heading:
    """The `index`-th name, which plays a role. `unit` is what the name itself says.

    A name such as "node+sector" has the further columns `joined` to the first.
    """

    index: int
    name: str
    unit: str | None = None
    joined: tuple[int, ...] = ()


@dataclass(frozen=True)
class Column:
    """The text under a heading, with "" for an empty cell."""

    name: str
    unit: str | None
    cells: list[str]


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """Letters and digits only, in lower case: "SINR (dB)" and "sinr_db" agree. Bytes are spelt out first."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name[:200]).replace("B/s", "byte/s").casefold())


def unit_in(text: str) -> str | None:
    """The unit that `text` is, as in "dB" or "[dBm]"."""
    return _UNITS.get(squeezed(text))


def trailing_unit(name: str) -> str | None:
    """The unit with which any name ends, as in "ul_quality_db" or "GBR (kbit/s)"."""
    last = _LAST_WORDS.search(name[-200:])
    return unit_in(last[0]) if last else None


def indexes(chosen: Iterable[Heading]) -> list[int]:
    """The columns that these headings need, each once."""
    return list(dict.fromkeys(index for heading in chosen for index in (heading.index, *heading.joined)))


def present(role: str, names: Sequence[str], roles: Roles, chosen: Mapping[str, str]) -> bool:
    return bool(_ranked(role, names, roles, chosen))


def find(role: str, names: Sequence[str], roles: Roles, chosen: Mapping[str, str], kind: str) -> Heading | None:
    """The column or variable that the user has `chosen` for `role`, which may be "none"; else the best named one."""
    ranked = [pair for pair in _ranked(role, names, roles, chosen) if kind == "column" or not pair[1].joined]
    if not ranked:
        if chosen.get(role, "none") != "none":
            raise _absent(chosen[role], names, kind)
        return None
    (rank, best), *others = sorted(ranked, key=lambda pair: pair[0])
    naming = option("names", {role: "NAME"})
    if tied := [heading.name for other, heading in others if other == rank]:
        advice = "rename one" if best.name in tied else f"choose with {naming}"
        raise InputError(f"the {kind}s {quoted([best.name, *tied])} could each hold {role}: {advice}")
    rivals = [heading.name for other, heading in others if other[0] == rank[0]]
    if role not in chosen and (rivals or roles[role][rank[0]].endswith("?")):
        passed = f", not {quoted(rivals)}" if rivals else ""
        notice(f"{role} is read from the {kind} {show(best.name)}{passed}; {naming} changes it")
    return best


def named(wanted: str, names: Sequence[str]) -> Heading | None:
    """The column that the user calls `wanted`."""
    found = _named(wanted, names)
    exact = [heading for heading in found if heading.name == wanted]
    best = exact[:1] or [heading for heading in found if squeezed(heading.name) == squeezed(wanted)] or found
    if len(best) > 1:
        raise InputError(f"{show(wanted)} could mean each of {quoted([one.name for one in best])}: spell one in full")
    return best[0] if best else None


def required(wanted: str, names: Sequence[str], kind: str = "column") -> Heading:
    if (heading := named(wanted, names)) and (kind == "column" or not heading.joined):
        return heading
    raise _absent(wanted, names, kind)


def _absent(name: str, names: Sequence[str], kind: str) -> InputError:
    return InputError(
        f"there is no {kind} {show(name)}: {did_you_mean(name, names)}the {kind}s are {quoted(names, 40)}"
    )


def _named(wanted: str, names: Sequence[str]) -> list[Heading]:
    found = [
        Heading(index, name, trailing_unit(name))
        for index, name in enumerate(names)
        if name == wanted or (squeezed(wanted) and squeezed(wanted) in _spellings(name))
    ]
    if found or "+" not in wanted:
        return found
    parts = [part.index for text in wanted.split("+") if (part := named(text.strip(), names))]
    return [Heading(parts[0], wanted, None, tuple(parts[1:]))] if len(parts) > wanted.count("+") else []


def _ranked(
    role: str, names: Sequence[str], roles: Roles, chosen: Mapping[str, str]
) -> list[tuple[tuple[int, int], Heading]]:
    """The names that could play `role`, each with its rank by rule 3."""
    if role in chosen:
        return [((0, heading.name != chosen[role]), heading) for heading in _named(chosen[role], names)]
    aliases, taken = [alias.removesuffix("?") for alias in roles[role]], set(map(squeezed, chosen.values()))
    pattern = re.compile(f"({'|'.join(aliases)})(?:(?:in)?({'|'.join(_UNITS)}|{_PLAIN}))?")
    found = []
    for index, name in enumerate(names):
        match = next(filter(None, map(pattern.fullmatch, _spellings(name))), None)
        if match and match[1] and match[0] not in taken:  # a role may have no aliases
            unit = _UNITS.get(match[2])
            found.append(((aliases.index(match[1]), {"db": 0, None: 1}.get(unit, 2)), Heading(index, name, unit)))
    return found


@lru_cache(maxsize=4096)
def _spellings(name: str) -> tuple[str, str]:
    return squeezed(name.rpartition(".")[2] if re.fullmatch(r"\w+(\.\w+)+", name) else name), squeezed(name)
