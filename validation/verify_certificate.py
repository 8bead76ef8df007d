"""Recheck a result of `exact` from its two JSON files, with the standard library alone.

    python verify_certificate.py INSTANCE.json RESULT.json

The instance is a network, a choice table or an uplink slot. The script checks every constraint, works out the
objective, and works out a bound from the result's `certificate`. The exit status is 1 if a constraint is broken or a
figure differs from the result's. It is 2 if a file cannot be read, or holds a key, a name or a format that is unknown.

The bound is weak duality. Charge a price for each unit of a sum that is limited from above, and pay a reward for one
that is limited from below. An answer that keeps the limits can only gain by that. With the limits gone, each user
picks its best choice alone, and all of them are tried below.

NOT covered is the last step, from this bound to the result's own `bound`, which rests on the solver's search.

Equation numbers are those of Ha and Le, doi:10.1109/ACCESS.2017.2754461. Arithmetic has 40 decimal digits, but an
uplink's effective SINRs and the logarithms in the bound have 15.
"""

import json
import math
import re
import string
import sys
import unicodedata
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal as D
from decimal import getcontext
from functools import cache, cached_property
from itertools import accumulate, combinations, product
from pathlib import Path
from typing import Any, NamedTuple

getcontext().prec = 40
ZERO, ONE, INFINITY, LN2, LN10 = D(0), D(1), D("Infinity"), D(2).ln(), D(10).ln()
KAPPA = D(3).sqrt() * D("3.141592653589793238462643383279502884197") / 2
TOLERANCE = D("1e-9")  # by which a constraint may be overrun, and relative to which figures must agree

NEWEST_INSTANCE, NEWEST_RESULT = 3, 1
# The first line is checked. The rest tells how the result was found, and how it compares with other results.
RESULT_KEYS = """format problem status objective sum_rate_mbps bound certificate
    method solver message seconds notes shadow_prices history instance_digest slot label gap gap_to_relaxed split
    uniform_split parts use repaired"""

Keys = dict[str, Any]


# Reading and complaining.


class Rejected(Exception):
    pass


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Rejected(complaint)


def require_equal(name: str, terms: list[D], claim: D) -> None:
    total = sum(terms, ZERO)
    require(abs(total - claim) <= TOLERANCE * sum(map(abs, terms)), f"{name} is {total:.12g}, not {claim:.12g}")


def known(place: str, entries: Keys, keys: str) -> Keys:
    """The entries that are not null. Any other key than these might change the answer, so it is refused."""
    strange = entries.keys() - keys.split()
    if strange:
        raise ValueError(f"{place} has the key {min(strange)!r}, which this script does not know")
    return {key: value for key, value in entries.items() if value is not None}


def one_of(place: str, name: str, names: Iterable[str]) -> str:
    if name.lower() not in names:
        raise ValueError(f"{place} is {name!r}, but this script knows only {', '.join(names)}")
    return name.lower()


def require_format(place: str, file: Keys, newest: int) -> None:
    if file.get("format", 1) not in range(1, newest + 1):
        raise ValueError(f"{place} has the format {file['format']}, but this script reads the numbers 1 to {newest}")


def switch(file: Keys, key: str, default: bool) -> bool:
    if not isinstance(file.get(key, default), bool):
        raise ValueError(f"{key} is {file[key]!r}, which is neither true nor false")
    return file.get(key, default)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def column(given: Any, length: int, default: Any = None) -> list[Any]:
    """From one value for all, or from a list. A null stands for the default."""
    values = given if isinstance(given, list) else [given] * length
    if len(values) != length:
        raise ValueError(f"a list has {len(values)} entries, where {length} are needed")
    return [default if value is None else value for value in values]


def numbers(text: str) -> list[D]:
    return [D(word) for word in text.split()]


def quick_ln(x: D) -> D:
    return D(math.log(x))


# What all models are: users with choices, and limits on sums.


class Choice(NamedTuple):
    """What a user could get. Each of its `parts` is an item, with what that adds to each sum."""

    value: D
    parts: list[tuple[Any, Keys]]


class Limit(NamedTuple):
    """Bounds on one sum over some items. `user` is set if the limit names a single user."""

    total: str
    items: frozenset[Any]
    lower: D = -INFINITY
    upper: D = INFINITY
    user: Any = None
    slack: D | None = None

    def end(self, side: D | int) -> D:
        """The upper bound for a positive side, or else the lower, with the room for round-off that a solver has."""
        bound = self.upper if side > 0 else self.lower
        room = D("0.999") * TOLERANCE * max(abs(bound), 1) if self.slack is None else self.slack
        return bound + room if side > 0 else bound - room


class Labels:
    """Each label's value for each item. Cells, operators and users are numbers, and may have `names`."""

    def __init__(self, items: Iterable[Any], columns: Keys, **names: list[str] | None) -> None:
        self.items, self.names, self._having = list(items), names, {}
        self.columns = {
            key: dict(zip(self.items, column(values, len(self.items)), strict=True)) for key, values in columns.items()
        }

    def having(self, label: str) -> dict[Any, set[Any]]:
        """The items with each of its values."""
        if label not in self.columns:
            raise ValueError(f"a constraint has the label {label!r}, which the instance lacks")
        if label not in self._having:
            self._having[label] = defaultdict(set)
            for item, value in self.columns[label].items():
                self._having[label][value].add(item)
        return self._having[label]

    def meant(self, label: str, value: Any) -> list[Any]:
        """Text is a name, or else a number as it was typed, unless the names are numbers."""
        if not isinstance(value, str) or value in self.having(label):
            return [value]
        names = [unicodedata.normalize("NFC", name) for name in self.names.get(label) or ()]
        named = [number for number, name in enumerate(names) if name == unicodedata.normalize("NFC", value)]
        if not named and not any(map(str.isdigit, names)):
            with suppress(ValueError):
                return [int(value) if value.isdigit() else float({"true": 1, "false": 0}.get(value.lower(), value))]
        if not named:
            raise ValueError(f"a constraint names the {label} {value!r}, which the instance lacks")
        return named

    def limits(self, constraint: Keys | str) -> list[Limit]:
        """One for each group of the items that the constraint counts."""
        stated = parsed(constraint) if isinstance(constraint, str) else constraint
        stated = known("a constraint", stated, "sum where per at_most at_least")
        per, selections, one_user = as_list(stated.get("per", [])), [], False
        for label, values in stated.get("where", {}).items():
            wanted = {x for value in as_list(values) for x in self.meant(label, value) if x in self.having(label)}
            selections.append(set().union(*(self.having(label)[value] for value in wanted)))
            one_user |= label == "user" and len(wanted) == 1
        groups = defaultdict(list)
        for item in set.intersection(*selections) if selections else self.items:
            groups[tuple(self.columns[label][item] for label in per)].append(item)
        users = self.columns["user"] if one_user or "user" in per else {}
        bounds = stated.get("at_least", -INFINITY), stated.get("at_most", INFINITY)
        return [Limit(stated["sum"], frozenset(group), *bounds, users.get(group[0])) for group in groups.values()]


def parsed(text: str) -> Keys:
    """A constraint such as "prbs <= 12 per cell,operator where operator=A,B". A word in quotes is a name."""
    words = re.findall(r""""[^"]*"|'[^']*'|[<>=]=|[=,<>]|[^\s,<>="']+""", text)
    names = [word[1:-1] if word[0] in "'\"" else word for word in words]
    stated, at = {"sum": names[0], "per": [], "where": {}}, 1
    sides = {"<=": ["at_most"], ">=": ["at_least"], "=": ["at_most", "at_least"], "==": ["at_most", "at_least"]}
    while at < len(words) and words[at] in sides:
        stated |= dict.fromkeys(sides[words[at]], D(float(names[at + 1])))
        at += 3 if "".join(words[at + 2 : at + 3]).lower() == "and" else 2
    filling = None
    for word, name, following in zip(words[at:], names[at:], [*words[at + 1 :], ""], strict=False):
        if word.lower() == "per":
            filling = stated["per"]
        elif following in ("=", "=="):
            filling = stated["where"][name] = []
        elif filling is None and word.lower() != "where" or word in ("<", ">", "<=", ">="):
            raise ValueError(f"this script cannot read the constraint {text!r}")
        elif word.lower() not in ("where", "and", ",", "=", "=="):
            filling.append(name)
    return stated


class Model:
    """`labels` has those of the items that constraints count, and then those of any other items."""

    sign, answer_keys, certificate_keys = 1, "", ""
    users: Iterable[Any]
    labels: list[Labels]
    limits: list[Limit]

    def choices(self, user: Any) -> Iterable[Choice]:
        """All that the user could get, but for those that are as good as one of these at any prices."""
        raise NotImplementedError

    def answer(self, result: Keys) -> tuple[list[Choice], list[D]]:
        """Check all rules but the `limits`, and return the result's choices and any other terms of its objective."""
        raise NotImplementedError

    def own_prices(self, certificate: Keys, worth: int) -> tuple[list[tuple[D, Limit]], list[D]]:
        """The prices that have keys of their own, and constant terms of the bound."""
        return [], []

    def rounding(self, certificate: Keys) -> list[D]:
        """Terms by which the bound may be lowered, since some sums move in steps."""
        return []

    def stated_limits(self, file: Keys, sums: Iterable[str], *own: Keys) -> list[Limit]:
        limits = []
        for constraint in as_list(file.get("constraints", [])):
            found = self.labels[0].limits(constraint)
            if not found or found[0].total not in sums:
                raise ValueError(f"the constraint {constraint} has an unknown sum, or matches nothing")
            limits += found
        return limits + [limit for constraint in own for limit in self.labels[0].limits(constraint)]

    @cached_property
    def counting(self) -> dict[Any, list[Limit]]:
        """The limits that count each item."""
        counting = defaultdict(list)
        for limit in dict.fromkeys(self.limits):
            for item in limit.items:
                counting[item].append(limit)
        return counting

    def sums(self, choices: Iterable[Choice]) -> dict[Limit, D]:
        sums = defaultdict(D)
        for choice in choices:
            for item, amounts in choice.parts:
                for limit in self.counting[item]:
                    sums[limit] += amounts[limit.total]
        return sums

    def allowed(self) -> Iterator[Iterable[Choice]]:
        """Each user's choices, without those that break a limit which names that user alone."""
        own = defaultdict(list)
        for limit in self.limits:
            own[limit.user].append(limit)

        def fits(choice: Choice, limits: list[Limit]) -> bool:
            sums = self.sums([choice])
            return all(limit.end(-1) <= sums[limit] <= limit.end(1) for limit in limits)

        for user in self.users:
            yield (choice for choice in self.choices(user) if not own[user] or fits(choice, own[user]))

    def listed_prices(self, certificate: Keys) -> Iterator[tuple[D, Limit]]:
        """A price counts only for a limit that the instance really has."""
        real = set(self.limits)
        for entry in certificate.get("limits", []):
            stated = known("a priced limit", entry, "sum where at_most at_least price")
            price, named = stated.pop("price"), stated.get("where", {}).keys()
            meant = (x for labels in self.labels if named <= labels.columns.keys() for x in labels.limits(stated))
            limit = next((limit for limit in meant if limit in real), None)
            require(limit, f"the certificate prices a limit on {stated['sum']} that the instance does not have")
            yield price, limit


def objective_terms(model: Model, result: Keys) -> list[D]:
    chosen, other_terms = model.answer(result)
    sums = model.sums(chosen)
    for limit in model.limits:
        total = sums[limit]
        excess = max(total - limit.upper, limit.lower - total)
        require(excess <= TOLERANCE * max(abs(total), 1), f"a sum of {limit.total} is {total:.12g}, past its limit")
    return [*(choice.value for choice in chosen), *other_terms]


def bound_terms(model: Model, certificate: Keys, worth: int) -> list[D]:
    """Their sum is at least the objective of any answer, times its sign and times `worth`, which is 1 or 0."""
    prices, terms = model.own_prices(certificate, worth)
    charges, factor = defaultdict(lambda: defaultdict(D)), worth * model.sign
    for price, limit in [*prices, *model.listed_prices(certificate)]:
        if price:
            require((price * limit.end(price)).is_finite(), f"a price for {limit.total} has the wrong sign or size")
            terms.append(price * limit.end(price))
            for item in limit.items:
                charges[item][limit.total] += price

    def score(choice: Choice) -> list[D]:
        paid = [-price * amounts[total] for item, amounts in choice.parts for total, price in charges[item].items()]
        return [factor * choice.value, *paid]

    for choices in model.allowed():
        terms += max(map(score, choices), key=sum, default=[-INFINITY])
    return terms


def out_of_reach(model: Model) -> bool:
    """Whether a user has no choice, or one limit cannot be met whatever the others say."""
    least, most = defaultdict(D), defaultdict(D)
    for choices in model.allowed():
        uses = [model.sums([choice]) for choice in choices]
        if not uses:
            return True
        for limit in set().union(*uses):
            least[limit] += min(use[limit] for use in uses)
            most[limit] += max(use[limit] for use in uses)
    return any(least[limit] > limit.end(1) or most[limit] < limit.end(-1) for limit in model.limits)


# A choice table.


class Table(Model):
    answer_keys = "picks"

    def __init__(self, file: Keys) -> None:
        file = known("the table", file, "format model choices constraints must_choose sense")
        self.sign = 1 if one_of("the sense", file.get("sense", "max"), ("max", "min")) == "max" else -1
        self.must_choose, self.columns = switch(file, "must_choose", False), file["choices"]
        self.rows = range(len(self.columns["user"]))
        self.labels = [Labels(self.rows, self.columns)]
        self.users = self.labels[0].having("user")
        self.limits = self.stated_limits(file, ["users", *self.columns])

    def choice(self, row: int) -> Choice:
        amounts = {key: values[row] for key, values in self.columns.items()} | {"users": 1}
        return Choice(D(amounts["value"]), [(row, amounts)])

    def choices(self, user: Any) -> list[Choice]:
        return [*map(self.choice, self.users[user]), *([] if self.must_choose else [Choice(ZERO, [])])]

    def answer(self, result: Keys) -> tuple[list[Choice], list[D]]:
        require(all(row == int(row) and int(row) in self.rows for row in result["picks"]), "a pick is not a row")
        users = {self.columns["user"][int(row)] for row in result["picks"]}
        require(len(users) == len(result["picks"]), "a user has more than one pick")
        require(len(users) == len(self.users) or not self.must_choose, "a user has no pick")
        require("sum_rate_mbps" not in result, "a choice table has no sum rate")
        return [self.choice(int(row)) for row in result["picks"]], []


# What 3GPP lays down.

QPSK, QAM16, QAM64 = "120 157 193 251 308 379 449 526 602", "378 434 490 553 616", "466 517 567 616 666 719 772"
NR_CODE_RATES = {  # TS 38.214, 5.1.3.1 and 6.1.4.1: in 1024ths, for 2, 4, 6 and 8 bits a symbol
    "nr1": [f"{QPSK} 679", f"340 {QAM16} 658", f"438 {QAM64} 822 873 910 948"],
    "nr2": ["120 193 308 449 602", f"{QAM16} 658", f"{QAM64} 822 873", "682.5 711 754 797 841 885 916.5 948"],
    "nr3": [f"30 40 50 64 78 99 {QPSK}", f"340 {QAM16}", f"438 {QAM64}"],
    "nr-tp1": [f"{QPSK} 679", f"340 {QAM16} 658", f"{QAM64} 822 873 910 948"],
    "nr-tp2": [f"30 40 50 64 78 99 {QPSK} 679", f"{QAM16} 658 699 772", "567 616 666 772"],
}
NR_MCS = {
    name: [(2 * (at + 1), code / 1024) for at, text in enumerate(table) for code in numbers(text)]
    for name, table in NR_CODE_RATES.items()
}
NR_SMALL_BLOCKS = numbers("""
    24 32 40 48 56 64 72 80 88 96 104 112 120 128 136 144 152 160 168 176 184 192 208 224 240 256 272 288 304 320 336
    352 368 384 408 432 456 480 504 528 552 576 608 640 672 704 736 768 808 848 888 928 984 1032 1064 1128 1160 1192
    1224 1256 1288 1320 1352 1416 1480 1544 1608 1672 1736 1800 1864 1928 2024 2088 2152 2216 2280 2408 2472 2536 2600
    2664 2728 2792 2856 2976 3104 3240 3368 3496 3624 3752 3824
""")  # TS 38.214, table 5.1.3.2-1

# TS 36.213, table 7.1.7.2.1-1, has only these sizes. LTE_STEPS has a line for each I_TBS, and in it a character for
# each of 1 to 110 PRBs. That tells how many places further on the block stands: 0 to 9, then a to z, then A to Z.
LTE_SIZES = numbers("""
    16 24 32 40 56 72 88 104 120 136 144 152 176 208 224 256 280 288 296 328 336 344 376 392 408 424 440 456 472 488 504
    520 536 552 568 584 600 616 632 648 680 696 712 744 776 808 840 872 904 936 968 1000 1032 1064 1096 1128 1160 1192
    1224 1256 1288 1320 1352 1384 1416 1480 1544 1608 1672 1736 1800 1864 1928 1992 2024 2088 2152 2216 2280 2344 2408
    2472 2536 2600 2664 2728 2792 2856 2984 3112 3240 3368 3496 3624 3752 3880 4008 4136 4264 4392 4584 4776 4968 5160
    5352 5544 5736 5992 6200 6456 6712 6968 7224 7480 7736 7992 8248 8504 8760 9144 9528 9912 10296 10680 11064 11448
    11832 12216 12576 12960 13536 14112 14688 15264 15840 16416 16992 17568 18336 19080 19848 20616 21384 22152 22920
    23688 24496 25456 26416 27376 28336 29296 30576 31704 32856 34008 35160 36696 37888 39232 40576 42368 43816 45352
    46888 48936 51024 52752 55056 57336 59256 61664 63776 66592 68808 71112 73712 75376
""")
LTE_STEPS = """
    02222311112221122212221212110111111110111111101111101010100101010010101011001010100101010100101010010100100001
    13242111421322232222111211111121111121101101011010101101101011010110101011010100100100100010010001001000100100
    23521231333333222121211212121121110110110111110110110111011011100101001001001001001010010010010010010000100010
    34512443443332212222212211111111111111111110111110101010101010010101010101001001000100100100010010001000100010
    44524554533223222322111211112111111211111010101101010110101010100101001001010010010001001000100100010010001001
    55456564433233322121212121121211111011101101101110101001010101010010010010100100100100100100100101000100010000
    66387663433343121222212122120111101111101110101010101101001010010100101010010100101001000100010010001000100100
    77597744443421223222122211101111111110110110110101010100101010101010101001001001001001001001000100100100100010
    87898554543222322322211111111211011011101101010110101010101101010010010010100100100101001001001000100010001000
    999a7555523233232311211121111111011101101101011011010110100101010010100101001010100100010001001000100100010001
    a9ba7565333333322121211211111111011011011101101101100101010101010010101010010010010001001001001000100100001000
    cad97664343333222121211112111011110111011110101010110101010101010100100100101001001001001000100010001001000100
    dde87753443432122221112111111011111111011010110101101010101010010100101001010010010001001001000100100100010001
    efe88744445222222121121111111111111011011011011011010101001010101001010010010010010010010010010010001000100010
    fid99545542322222121111211111111110111011101101010101010101010100101001001010010010100100010010010001000100010
    gkca8465442232221212111121111111101111011101011010101010101001010100101001010010010010010010010001000100010010
    jjca7565523232212211121112111101111110111010101101010101010100101010010101001001001001001001000100010010001000
    klcb6665333322122112121211110111111110110101101101010101001010101010010100100101001000100100100100010001001000
    mmca7673433222212212121111111111111011011011010101011010101010010101001010010010010010010010010001001000100010
    ome97754333222221221211111121110111011101101011010101011010010101010010010100100100100100100100010010001001000
    qmf88744333222222121211112111110111101101101011010110101010101001010010100100100101001001000100100100010000100
    tme88744423222222211211211111110111101101101101101010101010101001010100100101001001001001001000100010001000100
    vme98644333222222121212111111110111011101101101011010101010101001010010101001001001001001000100010010001000100
    xme99544332322222121211111111111110111011101011010101010101010101001010010100100100100100010010001000100010001
    zmda8554323232221212211111111111011110111010110101101010101001010101001010010010010010001001000100100010001000
    Bmcb7554323232221221211111111111011111011011010110101010101010100101001010010010010010001001001000100010001001
    Gncb6544333222222211121111111111110111101011011010101100101010101001010010001001001001001001001001010000000000
"""
LTE_BLOCKS = [
    [LTE_SIZES[place] for place in accumulate(map((string.digits + string.ascii_letters).index, line))]
    for line in LTE_STEPS.split()
]
LTE_MCS = [*LTE_BLOCKS[:11], *LTE_BLOCKS[10:20], *LTE_BLOCKS[19:]]  # TS 36.213, table 8.6.1-1


@cache
def nr_block(elements: D, order: int, code_rate: D) -> D:
    """TS 38.214, 5.1.3.2, for the data elements of all PRBs and layers."""
    info = elements * order * code_rate
    if info <= 3824:
        step = 2 ** max(int(info).bit_length() - 7, 3)
        return NR_SMALL_BLOCKS[bisect_left(NR_SMALL_BLOCKS, info // step * step)]
    step = 2 ** (int(info - 24).bit_length() - 6)
    total = max((info - 24 + step // 2) // step * step, D(3840)) + 24
    code_blocks = math.ceil(total / 3816) if code_rate <= 0.25 else math.ceil(total / 8424) if total > 8448 else 1
    return D(8 * code_blocks * math.ceil(total / (8 * code_blocks)) - 24)


# Quantisers and decoders.

LLOYD_MAX = numbers("0.3634 0.1175 0.03454 0.009497 0.002499") + [KAPPA / 4**b for b in range(6, 17)]
QUANTISERS = {  # for each width: the noise over the received power, and the bits for one PRB and symbol
    "paper": {b: (KAPPA / 4**b, 24 * b) for b in range(1, 65)},
    "lloyd-max": {b: (rho / (1 - rho), 24 * b) for b, rho in enumerate(LLOYD_MAX, 1)},
    "bfp": {b: (D("3.8") / 4**b, 24 * b + 8) for b in range(2, 17)},
    "bfp-truncated": {b: (D("15.2") / 4**b, 24 * b + 8) for b in range(2, 17)},
}
LAWS = {  # the parameters of each, with their defaults
    "paper": {"zeta": D(6), "t_prime": D("0.2"), "outage": D("0.1")},
    "srslte": {"threshold_db": D("6.9"), "extra_iterations": D("2.43"), "decay_db": D("1.72")},
}
DEFAULT_GAP_DB = D("2.5")


def widths_of(quantiser: str | Keys, most_bits: int) -> dict[int, tuple[D, int]]:
    if isinstance(quantiser, str):
        widths = QUANTISERS[one_of("the quantiser", quantiser, QUANTISERS)]
    else:
        table = known("the quantiser", quantiser, "bits noise load")
        rows = zip(table["bits"], table["noise"], table["load"], strict=True)
        widths = {int(bits): (noise, int(load)) for bits, noise, load in rows}
    return {bits: row for bits, row in widths.items() if bits <= most_bits}


@cache
def shannon_db(rate: D) -> D:
    return 10 * ((rate * LN2).exp() - 1).log10()


class Decoder:
    """A law, or measured `curves` of iterations against the SINR in dB, one for each value of the column `by`."""

    def __init__(self, given: str | Keys, by: str = "rate") -> None:
        given = {"name": given} if isinstance(given, str) else given
        self.law, self.curves = "table", {}
        if "table" in given:
            columns = "rate sinr_db iterations" if by == "rate" else "mcs sinr_db iterations beta"
            table = known("its table", known("the decoder", given, "table floor_at_zero")["table"], columns)
            points = defaultdict(lambda: defaultdict(list))
            iterations = column(table.get("iterations"), len(table[by]), ONE)
            for key, db, count in zip(table[by], table["sinr_db"], iterations, strict=True):
                points[key][db].append(count)
            self.curves = {key: sorted((db, sum(x) / len(x)) for db, x in own.items()) for key, own in points.items()}
            return
        self.law = one_of("the decoder", given.get("name", "paper"), LAWS)
        defaults = LAWS[self.law]
        self.keys = keys = defaults | known("the decoder", given, " ".join(["name", "floor_at_zero", *defaults]))
        if self.law == "paper":
            zeta, self.fewest = keys["zeta"], ZERO if switch(keys, "floor_at_zero", False) else -INFINITY
            a = LN2 / (zeta - 1).ln()
            b = ((zeta - 2) / zeta * -keys["outage"].log10() / keys["t_prime"]).ln() / LN2
            self.base, self.slope = a * b, 2 * a / LN2  # of a * (b - 2 * log2(capacity - rate))

    def quality(self, sinr: D, ln: Callable[[D], D] = D.ln) -> D:
        """The capacity for the paper's law, and the SINR in dB for any other."""
        return ln(1 + sinr) / LN2 if self.law == "paper" else 10 * ln(sinr) / LN10

    def iterations(self, rate: Any, quality: D, ln: Callable[[D], D]) -> D:
        """Infinite if the rate, or whatever else names a curve, cannot be decoded."""
        if self.law == "paper":  # (17c) and (8)
            return max(self.base - self.slope * ln(quality - rate), self.fewest) if rate < quality else INFINITY
        if self.law == "srslte":
            spare = quality - shannon_db(rate) - self.keys["threshold_db"]
            if spare < 0:
                return INFINITY
            return 1 + self.keys["extra_iterations"] * D(math.exp(-spare / self.keys["decay_db"]))
        curve = self.curves.get(rate)
        if not curve or quality < curve[0][0] - TOLERANCE:
            return INFINITY
        if quality >= curve[-1][0] or len(curve) == 1:
            return curve[-1][1]
        after = max(bisect_right(curve, (quality, INFINITY)), 1)
        (a, y), (b, z) = curve[after - 1 : after + 1]
        return y + (z - y) * max(quality - a, 0) / (b - a)


# The paper's model and the open model.

RATES = {"lte": [blocks[0] / 168 for blocks in LTE_BLOCKS]}
RATES |= {name: [order * code_rate for order, code_rate in NR_MCS[name]] for name in ("nr1", "nr2", "nr3")}
NETWORK_KEYS = """format model cloud_mbips fronthaul_mbps provider_weight operators rates max_bits idle decoder prbs
    n_re cell_names utility quantiser users constraints"""
OPERATOR_KEYS = "name weight revenue compute_price fronthaul_price min_rate_mbps"


class Network(Model):
    """An item is a PRB, and a user is the list of its PRBs."""

    answer_keys, certificate_keys = "provider_profit slices rate bits", "cloud effort fronthaul min_rate"

    def __init__(self, file: Keys) -> None:
        file = known("the instance", file, NETWORK_KEYS)
        prbs = known("prbs", file["prbs"], "cell operator sinr_db user labels")
        users = known("users", file.get("users", {}), "weight min_rate_mbps name")
        self.idle = one_of("idle", file.get("idle", "dead"), ("never", "dead", "any"))
        self.utility = one_of("utility", file.get("utility", "rate"), ("rate", "log"))
        self.cell, self.owner = [int(k) for k in prbs["cell"]], [int(o) for o in prbs["operator"]]
        self.sinr = [(db / 10 * LN10).exp() for db in column(prbs["sinr_db"], len(self.cell))]
        self.cells = range(len(file.get("cell_names", ())) or max(self.cell) + 1)
        self.cloud, self.links = file["cloud_mbips"], column(file["fronthaul_mbps"], len(self.cells))
        self.mega = file.get("n_re", D(168_000)) / 10**6
        self.tolerance = TOLERANCE * min(self.mega / D("0.168"), 1)

        names = self.read_operators(file["operators"], file.get("provider_weight", 1))
        user_of = [int(user) for user in prbs.get("user", range(len(self.cell)))]
        columns = prbs.get("labels", {}) | {"cell": self.cell, "operator": self.owner, "user": user_of}
        labels = Labels(
            range(len(user_of)), columns, cell=file.get("cell_names"), operator=names, user=users.get("name")
        )
        self.labels, self.users = [labels], {user: sorted(own) for user, own in labels.having("user").items()}
        self.weight, self.least = (
            {user: value[user] if isinstance(value, list) else value for user in self.users}
            for value in (users.get("weight", 1), users.get("min_rate_mbps", 0))
        )
        slack, of_cell, of_operator = self.tolerance / 2, labels.having("cell"), labels.having("operator")
        self.link_limits = [
            Limit("fronthaul_mbps", frozenset(of_cell.get(k, ())), upper=link, slack=slack)
            for k, link in enumerate(self.links)
        ]
        self.rate_limits = [
            Limit("mbps", frozenset(of_operator.get(o, ())), lower=least, slack=slack)
            for o, least in enumerate(self.demand)
        ]
        stated = self.stated_limits(file, ("prbs", "mbps", "mbips", "fronthaul_mbps"))
        self.limits = [*stated, *self.link_limits, *self.rate_limits]

        quantiser, rates = file.get("quantiser", "paper"), file.get("rates", "lte")
        self.widths = widths_of(quantiser, file.get("max_bits", 16))
        self.has_b_min = isinstance(quantiser, str) and quantiser.lower() == "paper"
        self.decoder = Decoder(file.get("decoder", "paper"))
        rates = RATES[one_of("rates", rates, RATES)] if isinstance(rates, str) else rates
        self.rates = sorted({*(self.decoder.curves or rates)})

    def read_operators(self, given: Keys | list[Any], provider_weight: D) -> list[str]:
        """The objective (12a) is the sum of earns * utility + lead * bill over the operators. Returns their names."""
        listed = [{"name": name} | op for name, op in given.items()] if isinstance(given, dict) else given
        operators = [{"name": op} if isinstance(op, str) else known("an operator", op, OPERATOR_KEYS) for op in listed]
        lead = [provider_weight - op.get("weight", 1) for op in operators]
        self.earns = [op.get("weight", 1) * op.get("revenue", 1) for op in operators]
        self.revenue = [op.get("revenue", 1) for op in operators]
        self.cloud_price = [op.get("compute_price", 1) for op in operators]
        self.link_price = [column(op.get("fronthaul_price", 1), len(self.cells)) for op in operators]
        self.cloud_gain = [v * price for v, price in zip(lead, self.cloud_price, strict=True)]
        self.link_gain = [[v * price for price in row] for v, row in zip(lead, self.link_price, strict=True)]
        self.demand = [op.get("min_rate_mbps", ZERO) for op in operators]
        return [op["name"] for op in operators]

    def decodable(self, user: int, widths: Any, rates: Any, ln: Callable[[D], D]) -> Iterator[Choice]:
        """Each of these rates and widths that all of the user's PRBs can decode."""
        prbs = self.users[user]
        earns = self.earns[self.owner[prbs[0]]]
        offers = [(rate, rate * self.mega, earns * self.worth(user, rate * self.mega)) for rate in rates]
        for bits in widths:
            noise, load = self.widths[bits][0], self.widths[bits][1] * self.mega / 12  # (5)
            quality = [(i, self.decoder.quality(self.sinr[i] / (1 + noise * (1 + self.sinr[i])))) for i in prbs]  # (7)
            for rate, mbps, value in offers:
                parts = []
                for prb, own in quality:
                    if (iterations := self.decoder.iterations(rate, own, ln)) < INFINITY:
                        amounts = {"prbs": 1, "mbps": mbps, "mbips": iterations * mbps, "fronthaul_mbps": load}
                        parts.append((prb, amounts))
                if len(parts) == len(prbs):
                    yield Choice(value, parts)

    def dead(self, user: int) -> bool:
        return self.idle != "never" and not any(self.decodable(user, reversed(self.widths), self.rates, quick_ln))

    def usable(self, user: int, widths: Any, rates: Any, ln: Callable[[D], D], slack: D) -> list[Choice]:
        """Those that also meet (17e) and the user's minimum rate, and last being idle, where that is allowed."""
        prbs, least = self.users[user], self.least[user] - slack
        noisiest = KAPPA * (1 + max(self.sinr[prb] for prb in prbs)).sqrt() if self.has_b_min else 0
        widths = [bits for bits in widths if bits in self.widths and 4**bits >= noisiest]
        found = list(self.decodable(user, widths, [r for r in rates if r * self.mega * len(prbs) >= least], ln))
        if least <= 0 and (self.idle == "any" or (not found and self.dead(user))):
            found.append(Choice(ZERO, []))
        return found

    def choices(self, user: int) -> list[Choice]:
        return self.usable(user, self.widths, self.rates, quick_ln, self.tolerance / 2)

    def worth(self, user: int, mbps_of_a_prb: D) -> D:
        """The user's weighted utility."""
        mbps = mbps_of_a_prb * len(self.users[user])
        return self.weight[user] * (mbps.ln() if self.utility == "log" else mbps)

    def answer(self, result: Keys) -> tuple[list[Choice], list[D]]:
        """Checks (17c) and (17e) to (17g), and then the slices."""
        pairs = list(zip(result["rate"], result["bits"], strict=False))
        require(len(result["rate"]) == len(result["bits"]) == len(self.cell), "there is not one rate for each PRB")
        chosen, used, income = [], defaultdict(D), defaultdict(list)
        for user, prbs in self.users.items():
            (rate, bits), o, k = pairs[prbs[0]], self.owner[prbs[0]], self.cell[prbs[0]]
            require(all(pairs[prb] == (rate, bits) for prb in prbs), f"user {user} is not uniform")
            listed = [r for r in self.rates if abs(r - rate) <= TOLERANCE]
            idle = abs(rate) <= TOLERANCE and not bits
            fitting = [x for x in self.usable(user, [bits], listed, D.ln, self.tolerance) if x.parts or idle]
            require(fitting, f"PRB {prbs[0]} cannot have the rate {rate:.6g} with {bits} bits")
            chosen.append(fitting[0])
            for _, amounts in fitting[0].parts:
                used["mbps", o] += amounts["mbps"]
                used["mbips", o] += amounts["mbips"]
                used["fronthaul_mbps", o, k] += amounts["fronthaul_mbps"]
            if not idle:
                income[o].append(self.revenue[o] * self.worth(user, listed[0] * self.mega))
        terms = self.slice_terms(result["slices"], used)
        self.check_sums(result, [used["mbps", o] for o in range(len(self.earns))], income)
        return chosen, terms

    def slice_terms(self, slices: list[Keys], used: dict[Any, D]) -> list[D]:
        """Check (12b), (12c), (17b) and (17d), and return what the slices add to (12a)."""
        require(len(slices) == len(self.earns), "there is not one slice for each operator")
        terms, room = [], self.tolerance
        for o, piece in enumerate(slices):
            cloud = piece["cloud_mbips"]
            require(cloud >= max(used["mbips", o], 0) - room, f"operator {o} exceeds its cloud slice (17b)")
            require(used["mbps", o] >= self.demand[o] - room, f"operator {o} misses its minimum rate")
            terms.append(self.cloud_gain[o] * cloud)
            for k, link in zip(self.cells, piece["fronthaul_mbps"], strict=True):
                require(
                    link >= used["fronthaul_mbps", o, k] - room, f"operator {o} exceeds its slice of link {k} (17d)"
                )
                terms.append(self.link_gain[o][k] * link)
        sold = map(sum, zip(*([piece["cloud_mbips"], *piece["fronthaul_mbps"]] for piece in slices), strict=True))
        names = ["the cloud", *(f"link {k}" for k in self.cells)]
        for name, total, capacity in zip(names, sold, [self.cloud, *self.links], strict=True):
            require(total <= capacity * (1 + D("2e-15")) + room, f"the slices exceed {name} (12b), (12c)")
        return terms

    def check_sums(self, result: Keys, mbps: list[D], income: dict[int, list[D]]) -> None:
        """The rates, bills and profits, each where the result states it."""
        bills = []
        for o, piece in enumerate(result["slices"]):
            stated = known("a slice", piece, "operator cloud_mbips fronthaul_mbps rate_mbps bill profit")
            bill = [price * bought for price, bought in zip(self.link_price[o], piece["fronthaul_mbps"], strict=True)]
            bill.append(self.cloud_price[o] * piece["cloud_mbips"])
            bills += bill
            for key, terms in (("rate_mbps", [mbps[o]]), ("bill", bill), ("profit", income[o] + [-x for x in bill])):
                if key in stated:
                    require_equal(f"the {key} of operator {o}", terms, stated[key])
        for key, terms in (("sum_rate_mbps", mbps), ("provider_profit", bills)):
            if key in result:
                require_equal(f"the {key}", terms, result[key])

    def own_prices(self, certificate: Keys, worth: int) -> tuple[list[tuple[D, Limit]], list[D]]:
        """Spare capacity sells to whoever adds most. At these prices, no slice gains by being larger than its use."""
        cloud, effort, links, rewards = (certificate[key] for key in self.certificate_keys.split())
        require(min(cloud, *effort, *links, *rewards) >= 0, "a price is negative")
        sale = worth * max(*self.cloud_gain, 0)
        link_sale = [worth * max(0, *(row[k] for row in self.link_gain)) for k in self.cells]
        prices = [*zip(links, self.link_limits, strict=True)]
        prices += zip((-reward for reward in rewards), self.rate_limits, strict=True)
        for prb, (o, k) in enumerate(zip(self.owner, self.cell, strict=True)):  # its operator's slices must cover it
            theta = min(effort[o], sale + cloud - worth * self.cloud_gain[o])
            for total, price in (("mbips", theta), ("fronthaul_mbps", link_sale[k] - worth * self.link_gain[o][k])):
                prices.append((price, Limit(total, frozenset([prb]), upper=ZERO, slack=ZERO)))
        sold = [sale * self.cloud, *(price * link for price, link in zip(link_sale, self.links, strict=True))]
        return prices, [*sold, cloud * (self.cloud + self.tolerance / 2)]

    def rounding(self, certificate: Keys) -> list[D]:
        """A link can be used only up to a whole number of the steps in which all loads move."""
        sizes = [len(prbs) for user, prbs in self.users.items() if not self.dead(user)]
        step = math.gcd(*(load for _, load in self.widths.values())) * (math.gcd(*sizes) or 1) * self.mega / 12
        ends = (limit.end(1) for limit in self.link_limits)
        return [
            price * (math.floor(end / step) * step - end)
            for price, end in zip(certificate["fronthaul"], ends, strict=True)
        ]


# An uplink slot.

UPLINK_KEYS = """format model cell_prbs rbg contiguous sizes mcs_table slot_ms re_per_prb decoder quantiser cloud_mbips
    fronthaul_mbps reserved_prbs constraints cell_names operator_names users"""
USER_KEYS = "cell operator sinr_db full_power_prbs buffer_bytes weight layers labels name"
MOST_RBGS = 16  # of which every subset is tried


class Uplink(Model):
    """An item is a user, or a pair of a cell and an RBG."""

    answer_keys = "owner mcs bits"

    def __init__(self, file: Keys) -> None:
        file = known("the slot", file, UPLINK_KEYS)
        users = known("users", file["users"], USER_KEYS)
        self.cell, self.users = [int(k) for k in users["cell"]], range(len(users["cell"]))
        self.power, self.buffer, self.weight, self.layers = (
            column(users.get(key), len(self.cell), default)
            for key, default in (
                ("full_power_prbs", INFINITY),
                ("buffer_bytes", INFINITY),
                ("weight", 1),
                ("layers", 1),
            )
        )
        self.table = one_of("the MCS table", file.get("mcs_table", "nr1"), [*NR_MCS, "lte"])
        precoded = self.table == "lte" or self.table.startswith("nr-tp")
        self.dft = one_of("sizes", file.get("sizes", "dft" if precoded else "any"), ("any", "dft")) == "dft"
        self.rbg, self.contiguous = int(file.get("rbg", 1)), switch(file, "contiguous", True)
        self.bits_per_mbps = 1000 * file.get("slot_ms", ONE if self.table == "lte" else D("0.5"))
        self.elements = min(file.get("re_per_prb", 156), D(156))
        self.read_laws(file.get("decoder", {}), file.get("quantiser", "none"))

        listing = file.get("cell_names", file["cell_prbs"])
        cells = range(len(listing) if isinstance(listing, list) else max(self.cell) + 1)
        self.cell_prbs = [int(count) for count in column(file["cell_prbs"], len(cells))]
        self.rbg_prbs = [[min(self.rbg, count - at) for at in range(0, count, self.rbg)] for count in self.cell_prbs]
        self.sinr = []
        for k, given in zip(self.cell, column(users["sinr_db"], len(self.cell)), strict=True):
            own = [db for db in given if db is not None] if isinstance(given, list) else given
            self.sinr.append([10 ** (float(db) / 10) for db in column(own, len(self.rbg_prbs[k]))])
        self.selective = {k for k, own in zip(self.cell, self.sinr, strict=True) if len(set(own)) > 1}

        operator = column(users.get("operator"), len(self.cell), 0)
        columns = users.get("labels", {}) | {"cell": self.cell, "operator": operator, "user": list(self.users)}
        names = {"cell": file.get("cell_names"), "operator": file.get("operator_names"), "user": users.get("name")}
        band = [(k, group) for k in cells for group in range(len(self.rbg_prbs[k]))]
        on_band = Labels(band, {"cell": [k for k, _ in band], "rbg": [group for _, group in band]})
        self.labels = [Labels(self.users, columns, **names), on_band]
        reserved = column(file.get("reserved_prbs"), len(cells), 0)
        self.runs = [self.free_runs(k, held if isinstance(held, list) else []) for k, held in enumerate(reserved)]
        own = [{"sum": "mbips", "at_most": file.get("cloud_mbips")}]
        for k, held, link in zip(cells, reserved, column(file.get("fronthaul_mbps"), len(cells)), strict=True):
            free = D(self.cell_prbs[k] - (len(set(held)) if isinstance(held, list) else held))
            own.append({"sum": "prbs", "where": {"cell": k}, "at_most": free})
            own.append({"sum": "fronthaul_mbps", "where": {"cell": k}, "at_most": link})
        self.limits = self.stated_limits(file, ("users", "prbs", "mbps", "mbips", "fronthaul_mbps"), *own)
        self.limits += [limit for k in cells for limit in self.band_limits(k)]

    def read_laws(self, decoder: str | Keys, quantiser: str | Keys) -> None:
        """The decoder knows MCS m as `curve[m]`."""
        if isinstance(quantiser, str):
            self.widths = {0: (ZERO, 0)} if quantiser.lower() == "none" else widths_of(quantiser, 16)
        else:
            self.widths = widths_of(quantiser, 64)
        if self.table == "lte":  # the standard states no efficiency, so it is that of a block on 100 PRBs
            efficiency, rates = ([blocks[99] / (100 * elements) for blocks in LTE_MCS] for elements in (144, 168))
        else:
            efficiency = rates = [order * code_rate for order, code_rate in NR_MCS[self.table]]
        if not decoder or (isinstance(decoder, dict) and "gap_db" in decoder):
            gap_db = known("the decoder", decoder, "gap_db").get("gap_db", DEFAULT_GAP_DB)
            decoder = {"table": {"mcs": range(len(rates)), "sinr_db": [shannon_db(x) + gap_db for x in efficiency]}}
        table, self.beta = decoder.get("table", {}) if isinstance(decoder, dict) else {}, defaultdict(float)
        self.decoder, self.curve = Decoder(decoder, "mcs" if "mcs" in table else "rate"), rates
        if "mcs" in table:
            self.curve = range(len(rates))
            self.beta.update(
                zip(table["mcs"], map(float, column(table.get("beta"), len(table["mcs"]), 0)), strict=True)
            )
        elif table:  # an MCS takes the curve of the next measured rate, which may lie 1% under its own
            self.curve = [
                min((r for r in self.decoder.curves if r >= rate * D("0.99")), default=None) for rate in rates
            ]

    def free_runs(self, cell: int, reserved: list[D]) -> list[list[int]]:
        """The sets of RBGs without a reserved PRB, within one of which each grant lies."""
        runs, taken = [[]], {prb // self.rbg for prb in reserved}
        for group in range(len(self.rbg_prbs[cell])):
            if group not in taken:
                runs[-1].append(group)
            elif self.contiguous:
                runs.append([])
        return [run for run in runs if run]

    def band_limits(self, cell: int) -> Iterator[Limit]:
        """What follows from giving no PRB away twice. With flat SINRs, only the last RBG has its own price."""
        sizes = self.rbg_prbs[cell]
        for group in range(len(sizes)) if cell in self.selective else [len(sizes) - 1]:
            yield Limit("users", frozenset([(cell, group)]), upper=ONE)
        for run in self.runs[cell]:
            yield Limit("prbs", frozenset((cell, group) for group in run), upper=D(sum(sizes[group] for group in run)))

    def shapes(self, cell: int) -> Iterator[Any]:
        """Sets of RBGs. Where SINRs are flat, any set is as good as one of its size at an end of its run."""
        for run in self.runs[cell]:
            for count in range(1, len(run) + 1):
                if cell not in self.selective:
                    yield run[:count]
                    if self.rbg_prbs[cell][run[-1]] < self.rbg:
                        yield run[-count:]
                elif self.contiguous:
                    yield from (run[start : start + count] for start in range(len(run) - count + 1))
                elif len(run) <= MOST_RBGS:
                    yield from combinations(run, count)
                else:
                    raise ValueError(f"cell {cell} has more than {MOST_RBGS} RBGs, whose subsets are too many to try")

    def effective_sinr(self, user: int, sizes: dict[int, int], bits: int, beta: float) -> D:
        """For so many PRBs in each RBG: the power is spread, the samples are quantised, and then they are averaged."""
        count, noise = sum(sizes.values()), float(self.widths[bits][0])
        spread = [self.sinr[user][group] * min(1, float(self.power[user]) / count) for group in sizes]
        sinr = [g / (1 + noise * (1 + g)) for g in spread]
        shares, weakest = [(size / count, g) for size, g in zip(sizes.values(), sinr, strict=True)], min(sinr)
        if beta:
            return D(weakest - beta * math.log1p(sum(share * math.expm1((weakest - g) / beta) for share, g in shares)))
        return D(math.expm1(sum(share * math.log1p(g) for share, g in shares)))

    def grants(self, user: int, groups: Any, widths: Iterable[int], every_mcs: Iterable[int]) -> Iterator[Choice]:
        """Those on these RBGs that can be decoded."""
        cell, layers = self.cell[user], self.layers[user]
        sizes = {group: self.rbg_prbs[cell][group] for group in groups}
        count = sum(sizes.values())
        if self.dft and 30**10 % count:  # not 2^a 3^b 5^c
            return
        if cell not in self.selective:
            sizes = {groups[-1]: count}
        on_band = [((cell, group), {"users": 1, "prbs": size}) for group, size in sizes.items()]
        quality = cache(lambda bits, beta: self.decoder.quality(self.effective_sinr(user, sizes, bits, beta), quick_ln))
        for mcs, bits in product(every_mcs, widths):
            beta = self.beta[mcs] if len(sizes) > 1 else 0
            iterations = self.decoder.iterations(self.curve[mcs], quality(bits, beta), quick_ln)
            if iterations == INFINITY:
                continue
            if self.table == "lte":
                block = LTE_MCS[mcs][count - 1]
            else:
                block = nr_block(self.elements * count * layers, *NR_MCS[self.table][mcs])
            amounts = {
                "users": 1,
                "prbs": count,
                "mbps": min(block, 8 * self.buffer[user]) / self.bits_per_mbps,
                "mbips": iterations * block / self.bits_per_mbps,
                "fronthaul_mbps": self.widths[bits][1] * 14 * count * layers / self.bits_per_mbps,
            }
            yield Choice(self.weight[user] * amounts["mbps"], [(user, amounts), *on_band])

    def choices(self, user: int) -> Iterator[Choice]:
        yield Choice(ZERO, [])
        for groups in self.shapes(self.cell[user]):
            yield from self.grants(user, groups, self.widths, range(len(self.curve)))

    def answer(self, result: Keys) -> tuple[list[Choice], list[D]]:
        require(list(map(len, result["owner"])) == self.cell_prbs, "there is not one owner for each PRB")
        require(len(result["mcs"]) == len(result["bits"]) == len(self.cell), "there is not one MCS for each user")
        chosen = []
        for cell, owners in enumerate(result["owner"]):
            for owner in set(owners) - {-1}:
                require(owner in self.labels[0].having("cell").get(cell, ()), f"user {owner} is not in cell {cell}")
                user, groups = int(owner), sorted({prb // self.rbg for prb, x in enumerate(owners) if x == owner})
                mcs, bits = result["mcs"][user], result["bits"][user]
                whole = owners.count(owner) == sum(self.rbg_prbs[cell][group] for group in groups)
                require(whole, f"user {user} has a part of an RBG")
                require(not self.contiguous or groups[-1] - groups[0] < len(groups), f"user {user} is not contiguous")
                require(any(set(groups) <= set(run) for run in self.runs[cell]), f"user {user} has a reserved PRB")
                require(mcs in range(len(self.curve)) and bits in self.widths, f"user {user} has no such MCS or width")
                found = list(self.grants(user, groups, [int(bits)], [int(mcs)]))
                require(found, f"user {user} cannot have MCS {mcs} with {bits} bits on {owners.count(owner)} PRBs")
                chosen += found
        if "sum_rate_mbps" in result:
            require_equal("the sum_rate_mbps", [grant.parts[0][1]["mbps"] for grant in chosen], result["sum_rate_mbps"])
        return chosen, []


# The check itself.

MODELS = {"network": Network, "choices": Table, "uplink": Uplink}


def certified_terms(model: Model, certificate: Keys, worth: int) -> list[D]:
    """The terms of the bound, with or without the `rounding`, whichever the certificate seems to mean."""
    terms, claim = bound_terms(model, certificate, worth), model.sign * certificate["bound"]
    return min(terms, terms + model.rounding(certificate), key=lambda either: abs(sum(either) - claim))


def check_infeasible(model: Model, result: Keys, certificate: Keys) -> None:
    """If nothing is worth anything, a bound below 0 leaves no answer."""
    terms = certified_terms(model, certificate, 0) if certificate else []
    require(sum(terms) < 0 or out_of_reach(model), "the prices do not prove infeasibility")
    require(not result.keys() & {"objective", "sum_rate_mbps", *model.answer_keys.split()}, "it has an answer too")
    if terms and -INFINITY not in terms:
        require_equal("the bound", [model.sign * term for term in terms], certificate["bound"])


def check_feasible(model: Model, result: Keys, certificate: Keys) -> tuple[Keys, str]:
    require("objective" in result, "the result has no answer")
    objective = objective_terms(model, result)
    require_equal("the objective", objective, result["objective"])
    require(certificate, "the answer is feasible and its objective is right, but it does not come with a certificate")
    terms = [model.sign * term for term in certified_terms(model, certificate, 1)]
    value, bound = sum(objective, ZERO), sum(terms, ZERO)
    require(bound.is_finite(), "no answer meets the constraints")
    require_equal("the bound", terms, certificate["bound"])
    room = TOLERANCE * sum(map(abs, objective + terms))
    left, claimed = model.sign * (bound - value), model.sign * (result["bound"] - value)
    require(-room <= claimed <= left + room, "the result's bound is not between the two")
    words = "The answer is feasible, and the prices prove that it is optimal."
    if left > 2 * room:
        distance = f"{float(left):.4g} ({float(100 * left / abs(bound)):.3g}%)" if bound else f"{float(left):.4g}"
        words = f"The answer is feasible, and the prices prove that it is within {distance} of the optimum."
        if claimed < left - room:
            words += " The result claims more, which rests on the solver's search."
    return {"objective": float(value), "bound": float(bound)}, words


def verify(instance: Keys, result: Keys) -> tuple[Keys, str]:
    """The objective and the bound, and how much of the result they prove. Raises Rejected if it is false."""
    require_format("the instance", instance, NEWEST_INSTANCE)
    model = MODELS[one_of("the model", instance.get("model") or "network", MODELS)](instance)
    require_format("the result", result, NEWEST_RESULT)
    result = known("the result", result, f"{RESULT_KEYS} {model.answer_keys}")
    one_of("the problem", result.get("problem", "discrete"), ["discrete"])
    status = one_of("the status", result["status"], ("optimal", "feasible", "infeasible", "no_solution"))
    certificate = known("the certificate", result.get("certificate", {}), f"bound limits {model.certificate_keys}")
    if status != "infeasible":
        return check_feasible(model, result, certificate)
    check_infeasible(model, result, certificate)
    return {"objective": None, "bound": None}, "No answer is feasible, and that is proven in full."


def loads(text: str | bytes) -> Keys:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Keys:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return dict(pairs)

    def number(word: str) -> D | None:
        return None if word == "NaN" else D(float(word))

    return json.loads(text, parse_float=number, parse_constant=number, parse_int=D, object_pairs_hook=without_repeats)


def read(path: str) -> Keys:
    try:
        return loads(Path(path).read_bytes())
    except ValueError as fault:
        raise ValueError(f"{path} is not plain JSON: {fault}") from None


def main(paths: list[str]) -> int:
    try:
        instance, result = map(read, paths)
        figures, words = verify(instance, result)
    except Rejected as complaint:
        print(f"rejected: {complaint}", file=sys.stderr)
        return 1
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as fault:
        print(f"cannot read INSTANCE.json and RESULT.json: {type(fault).__name__}: {fault}", file=sys.stderr)
        return 2
    print(json.dumps(figures))
    print(words, file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
