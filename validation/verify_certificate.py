"""Recheck a result of `exact` from its two JSON files, with the standard library alone.

    python validation/verify_certificate.py INSTANCE.json RESULT.json

It checks every constraint, works out the objective, and works out an upper bound from the result's `certificate`. The
exit status is 1 if a constraint is broken or a figure differs from the result's, and 2 if a file cannot be read
or holds a key, a name or a format that this script does not know.

The bound is weak duality. Charge any prices that are not negative for the cloud, for each operator's effort and for
each link, and pay a reward for least rates. An allocation that meets the constraints can only gain by that. With the
constraints gone, each user picks its best rate and width alone, and all of these are tried below.

NOT covered is the last step, from this bound down to the result's own `bound`, which rests on the solver's search.

Equation numbers are those of Ha and Le, doi:10.1109/ACCESS.2017.2754461. Arithmetic has 40 decimal digits.
"""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal as D
from decimal import getcontext
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

getcontext().prec = 40
ZERO, INFINITY, LN2, LN10 = D(0), D("Infinity"), D(2).ln(), D(10).ln()
KAPPA = D(3).sqrt() * D("3.141592653589793238462643383279502884197") / 2
TOLERANCE = D("1e-9")  # by which a constraint may be overrun, and relative to which figures must agree


def numbers(text: str) -> list[D]:
    return [D(word) for word in text.split()]


def nr_rates(*code_rates: str) -> list[D]:
    """3GPP TS 38.214, 5.1.3.1: code rates in 1024ths, for 2, 4, 6 and 8 bits a symbol."""
    return [2 * (order + 1) * code / 1024 for order, text in enumerate(code_rates) for code in numbers(text)]


LTE = "16 24 32 40 56 72 88 104 120 136 144 176 208 224 256 280 328 336 376 408 440 488 520 552 584 616 712"
QPSK, QAM16, QAM64 = "120 157 193 251 308 379 449 526 602", "378 434 490 553 616", "466 517 567 616 666 719 772"
RATES = {
    "lte": [bits / 168 for bits in numbers(LTE)],
    "nr1": nr_rates(f"{QPSK} 679", f"340 {QAM16} 658", f"438 {QAM64} 822 873 910 948"),
    "nr2": nr_rates("120 193 308 449 602", f"{QAM16} 658", f"{QAM64} 822 873", "682.5 711 754 797 841 885 916.5 948"),
    "nr3": nr_rates(f"30 40 50 64 78 99 {QPSK}", f"340 {QAM16}", f"438 {QAM64}"),
}
LLOYD_MAX = numbers("0.3634 0.1175 0.03454 0.009497 0.002499") + [KAPPA / 4**b for b in range(6, 17)]
QUANTISERS = {  # for each width: the noise over the received power, and the bits for one PRB and symbol
    "paper": {b: (KAPPA / 4**b, 24 * b) for b in range(1, 65)},
    "lloyd-max": {b: (rho / (1 - rho), 24 * b) for b, rho in enumerate(LLOYD_MAX, 1)},
    "bfp": {b: (D("3.8") / 4**b, 24 * b + 8) for b in range(2, 17)},
    "bfp-truncated": {b: (D("15.2") / 4**b, 24 * b + 8) for b in range(2, 17)},
}
DECODERS = {  # the parameters of each, with their defaults
    "paper": {"zeta": D(6), "t_prime": D("0.2"), "outage": D("0.1")},
    "srslte": {"threshold_db": D("6.9"), "extra_iterations": D("2.43"), "decay_db": D("1.72")},
}
NEWEST_INSTANCE, NEWEST_RESULT = 2, 1
INSTANCE_KEYS = """format cloud_mbips fronthaul_mbps provider_weight operators rates max_bits idle decoder prbs n_re
    cell_names utility quantiser users"""
OPERATOR_KEYS = "name weight revenue compute_price fronthaul_price min_rate_mbps"
# The first line is checked. The rest tells how the result was found, and how it compares with other results.
RESULT_KEYS = """format problem status objective sum_rate_mbps provider_profit bound certificate slices rate bits
    method solver message seconds notes shadow_prices history slot label gap gap_to_relaxed split uniform_split"""


class Rejected(Exception):
    pass


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Rejected(complaint)


def known(place: str, entries: dict[str, Any], keys: str) -> dict[str, Any]:
    """The entries that are not null. Any other key than these might change the answer, so it is refused."""
    strange = entries.keys() - keys.split()
    if strange:
        raise ValueError(f"{place} has the key {min(strange)!r}, which this script does not know")
    return {key: value for key, value in entries.items() if value is not None}


def one_of(place: str, name: str, names: Iterable[str]) -> str:
    if name.lower() not in names:
        raise ValueError(f"{place} is {name!r}, but this script knows only {', '.join(names)}")
    return name.lower()


def require_format(place: str, file: dict[str, Any], newest: int) -> None:
    if file.get("format", 1) not in range(1, newest + 1):
        raise ValueError(f"{place} has the format {file['format']}, but this script reads only up to {newest}")


def require_equal(name: str, terms: list[D], claim: D) -> None:
    total = sum(terms, ZERO)
    require(abs(total - claim) <= TOLERANCE * sum(map(abs, terms)), f"{name} is {total:.12g}, not {claim:.12g}")


class Network:
    """The instance file with its defaults. A user is the list of its PRBs."""

    def __init__(self, file: dict[str, Any]) -> None:
        require_format("the instance", file, NEWEST_INSTANCE)
        file = known("the instance", file, INSTANCE_KEYS)
        prbs = known("prbs", file["prbs"], "cell operator sinr_db user")
        users = known("users", file.get("users", {}), "weight min_rate_mbps name")
        if len({len(column) for column in prbs.values()}) > 1:
            raise ValueError("the lists of prbs differ in length")
        self.idle = one_of("idle", file.get("idle", "dead"), ("never", "dead", "any"))
        self.utility = one_of("utility", file.get("utility", "rate"), ("rate", "log"))
        self.cell, self.owner = [int(k) for k in prbs["cell"]], [int(o) for o in prbs["operator"]]
        self.sinr = [(db / 10 * LN10).exp() for db in prbs["sinr_db"]]
        self.cells = range(len(file.get("cell_names", ())) or max(self.cell) + 1)
        self.cloud, self.links = file["cloud_mbips"], self.per_cell(file["fronthaul_mbps"])
        self.mega = file.get("n_re", D(168_000)) / 10**6
        self.tolerance = TOLERANCE * min(self.mega / D("0.168"), 1)
        self.users: dict[int, list[int]] = defaultdict(list)
        for prb, user in enumerate(prbs.get("user", range(len(self.cell)))):
            self.users[int(user)].append(prb)
        self.weight, self.least = (
            {user: value[user] if isinstance(value, list) else value for user in self.users}
            for value in (users.get("weight", 1), users.get("min_rate_mbps", 0))
        )

        # The objective (12a) is the sum of earns * utility + lead * bill over the operators.
        listed = file["operators"].values() if isinstance(file["operators"], dict) else file["operators"]
        operators = [{} if isinstance(op, str) else known("an operator", op, OPERATOR_KEYS) for op in listed]
        lead = [file.get("provider_weight", 1) - op.get("weight", 1) for op in operators]
        self.earns = [op.get("weight", 1) * op.get("revenue", 1) for op in operators]
        self.revenue = [op.get("revenue", 1) for op in operators]
        self.cloud_price = [op.get("compute_price", 1) for op in operators]
        self.link_price = [self.per_cell(op.get("fronthaul_price", 1)) for op in operators]
        self.cloud_gain = [v * price for v, price in zip(lead, self.cloud_price, strict=True)]
        self.link_gain = [[v * price for price in row] for v, row in zip(lead, self.link_price, strict=True)]
        self.demand = [op.get("min_rate_mbps", 0) for op in operators]

        self.read_quantiser(file.get("quantiser", "paper"), file.get("max_bits", 16))
        self.read_decoder(file.get("decoder", "paper"))
        rates = file.get("rates", "lte")
        rates = RATES[one_of("rates", rates, RATES)] if isinstance(rates, str) else rates
        self.rates = sorted({*(self.curves or rates)})

    def read_quantiser(self, given: str | dict[str, list[D]], max_bits: int) -> None:
        if isinstance(given, str):
            widths = QUANTISERS[one_of("the quantiser", given, QUANTISERS)]
        else:
            table = known("the quantiser", given, "bits noise load")
            rows = zip(table["bits"], table["noise"], table["load"], strict=True)
            widths = {int(bits): (noise, int(load)) for bits, noise, load in rows}
        self.widths = {bits: row for bits, row in widths.items() if bits <= max_bits}
        self.has_b_min = widths is QUANTISERS["paper"]

    def read_decoder(self, given: str | dict[str, Any]) -> None:
        given = {"name": given} if isinstance(given, str) else given
        if "table" in given:
            table = known("the decoder", given, "table floor_at_zero")["table"]
            self.law, self.curves = (
                "table",
                self.measured_curves(known("its table", table, "rate sinr_db iterations")),
            )
            return
        self.law, self.curves = one_of("the decoder", given.get("name", "paper"), DECODERS), {}
        defaults = DECODERS[self.law]
        self.decoder = law = defaults | known("the decoder", given, " ".join(["name", "floor_at_zero", *defaults]))
        if self.law == "paper":
            zeta = law["zeta"]
            self.a = LN2 / (zeta - 1).ln()
            self.b = ((zeta - 2) / zeta * -law["outage"].log10() / law["t_prime"]).ln() / LN2

    def per_cell(self, value: Any) -> list[D]:
        return value if isinstance(value, list) else [value for _ in self.cells]

    @staticmethod
    def measured_curves(table: dict[str, list[D]]) -> dict[D, list[tuple[D, D]]]:
        points: dict[D, dict[D, list[D]]] = defaultdict(lambda: defaultdict(list))
        for rate, db, iterations in zip(table["rate"], table["sinr_db"], table["iterations"], strict=True):
            points[rate][db].append(iterations)
        return {rate: sorted((db, sum(x) / len(x)) for db, x in curve.items()) for rate, curve in points.items()}

    def quality(self, prb: int, bits: int) -> D:
        """After quantisation, (7): the capacity for the paper's decoder, and the SINR in dB for any other."""
        sinr = self.sinr[prb] / (1 + self.widths[bits][0] * (1 + self.sinr[prb]))
        return (1 + sinr).ln() / LN2 if self.law == "paper" else 10 * sinr.log10()

    def effort(self, rate: D, quality: D, ln: Callable[[D], D]) -> D:
        """Per channel use, and infinite if the rate cannot be decoded."""
        if curve := self.curves.get(rate):
            between = (y + (z - y) * (quality - a) / (b - a) for (a, y), (b, z) in pairwise(curve) if quality < b)
            return rate * next(between, curve[-1][1]) if quality >= curve[0][0] - TOLERANCE else INFINITY
        if self.law == "srslte":
            law = self.decoder
            spare = quality - shannon_db(rate) - law["threshold_db"]
            return rate * (1 + law["extra_iterations"] * (-spare / law["decay_db"]).exp()) if spare >= 0 else INFINITY
        if rate >= quality:  # (17c)
            return INFINITY
        chi = self.a * rate * (self.b - 2 * ln(quality - rate) / LN2)  # (8)
        return max(chi, ZERO) if self.decoder.get("floor_at_zero") else chi

    def decodable(self, user: int, widths: Any, rates: Any, ln: Callable[[D], D]) -> Iterator[tuple[D, int, D]]:
        """Each of these rates and widths that all of the user's PRBs can decode, with the effort in Mbips."""
        for bits in widths:
            qualities = [self.quality(prb, bits) for prb in self.users[user]]
            for rate in rates:
                if (effort := sum(self.effort(rate, quality, ln) for quality in qualities)) < INFINITY:
                    yield rate, bits, effort * self.mega

    def dead(self, user: int) -> bool:
        return self.idle != "never" and not any(self.decodable(user, reversed(self.widths), self.rates, quick_ln))

    def allowed(self, user: int, widths: Any, rates: Any, ln: Callable[[D], D], slack: D) -> list[tuple[D, int, D]]:
        """Those that also meet (17e) and the user's least rate, and being idle where that is allowed."""
        noisiest = KAPPA * (1 + max(self.sinr[prb] for prb in self.users[user])).sqrt() if self.has_b_min else 0
        found = list(self.decodable(user, [b for b in widths if b in self.widths and 4**b >= noisiest], rates, ln))
        if self.idle == "any" or (not found and self.dead(user)):
            found.append((ZERO, 0, ZERO))
        return [choice for choice in found if self.mbps(user, choice[0]) >= self.least[user] - slack]

    def mbps(self, user: int, rate: D) -> D:
        return rate * len(self.users[user]) * self.mega

    def load(self, user: int, bits: int) -> D:
        """In Mbps, (5)."""
        return self.widths[bits][1] * len(self.users[user]) * self.mega / 12 if bits else ZERO

    def worth(self, user: int, rate: D) -> D:
        """The user's weighted utility."""
        mbps = self.mbps(user, rate)
        return self.weight[user] * (mbps.ln() if rate and self.utility == "log" else mbps)

    def earned(self, user: int, rate: D) -> D:
        return self.earns[self.owner[self.users[user][0]]] * self.worth(user, rate)


@cache
def shannon_db(rate: D) -> D:
    return 10 * ((rate * LN2).exp() - 1).log10()


def quick_ln(x: D) -> D:
    """Good to 15 digits, which is enough to rule out choices that are far from the best."""
    return D(math.log(x))


def objective_terms(net: Network, result: dict[str, Any]) -> list[D]:
    """Check (12b), (12c) and (17b) to (17g) and the sums that the result states, and return the terms of (12a)."""
    require(len(result["rate"]) == len(result["bits"]) == len(net.cell), "there is not one rate and width for each PRB")
    require(len(result["slices"]) == len(net.earns), "there is not one slice for each operator")
    terms, (effort, mbps, load), income = [], (defaultdict(D) for _ in range(3)), defaultdict(list)
    for user, prbs in net.users.items():
        rate, bits, o, k = (values[prbs[0]] for values in (result["rate"], result["bits"], net.owner, net.cell))
        require(
            all((result["rate"][i], result["bits"][i]) == (rate, bits) for i in prbs), f"user {user} is not uniform"
        )
        listed = [r for r in net.rates if abs(r - rate) <= TOLERANCE]
        allowed = net.allowed(user, [int(bits)], listed, D.ln, net.tolerance)
        chosen = [choice for choice in allowed if abs(choice[0] - rate) <= TOLERANCE and choice[1] == bits]
        require(chosen, f"PRB {prbs[0]} cannot have the rate {rate:.6g} with {bits} bits")
        rate, bits, mbips = chosen[0]
        terms.append(net.earned(user, rate))
        income[o].append(net.revenue[o] * net.worth(user, rate))
        effort[o], mbps[o], load[o, k] = (
            effort[o] + mbips,
            mbps[o] + net.mbps(user, rate),
            load[o, k] + net.load(user, bits),
        )
    for o, piece in enumerate(result["slices"]):
        require(
            piece["cloud_mbips"] >= max(effort[o], 0) - net.tolerance, f"operator {o} exceeds its cloud slice (17b)"
        )
        require(mbps[o] >= net.demand[o] - net.tolerance, f"operator {o} misses its least rate")
        terms.append(net.cloud_gain[o] * piece["cloud_mbips"])
        for k, bought in zip(net.cells, piece["fronthaul_mbps"], strict=True):
            require(bought >= load[o, k] - net.tolerance, f"operator {o} exceeds its slice of link {k} (17d)")
            terms.append(net.link_gain[o][k] * bought)
    sold = [sum(x) for x in zip(*([p["cloud_mbips"], *p["fronthaul_mbps"]] for p in result["slices"]), strict=True)]
    for name, total, capacity in zip(
        ["the cloud", *(f"link {k}" for k in net.cells)], sold, [net.cloud, *net.links], strict=True
    ):
        require(total <= capacity * (1 + D("2e-15")) + net.tolerance, f"the slices exceed {name} (12b), (12c)")
    check_sums(net, result, mbps, income)
    return terms


def check_sums(net: Network, result: dict[str, Any], mbps: dict[int, D], income: dict[int, list[D]]) -> None:
    """The rates, bills and profits, each where the result states it."""
    bills = []
    for o, piece in enumerate(result["slices"]):
        stated = known("a slice", piece, "operator cloud_mbips fronthaul_mbps rate_mbps bill profit")
        bill = [price * bought for price, bought in zip(net.link_price[o], piece["fronthaul_mbps"], strict=True)]
        bill.append(net.cloud_price[o] * piece["cloud_mbips"])
        bills += bill
        for key, terms in (("rate_mbps", [mbps[o]]), ("bill", bill), ("profit", income[o] + [-x for x in bill])):
            if key in stated:
                require_equal(f"the {key} of operator {o}", terms, stated[key])
    for key, terms in (("sum_rate_mbps", list(mbps.values())), ("provider_profit", bills)):
        if key in result:
            require_equal(f"the {key}", terms, result[key])


def bound_terms(net: Network, prices: dict[str, Any]) -> list[D]:
    """The terms of the upper bound. They cover allocations that overrun a constraint by half the tolerance."""
    require(
        min(prices["cloud"], *prices["effort"], *prices["fronthaul"], *prices["min_rate"]) >= 0, "a price is negative"
    )
    # At these prices for capacity, no slice gains by being larger than what it is used for.
    sale, link_sale = max(*net.cloud_gain, 0), [max(0, *(row[k] for row in net.link_gain)) for k in net.cells]
    theta = [
        min(price, sale + prices["cloud"] - gain) for price, gain in zip(prices["effort"], net.cloud_gain, strict=True)
    ]
    terms, slack, sizes, least_load = [], net.tolerance / 2, [], defaultdict(D)
    most_mbps = defaultdict(D)
    for user, prbs in net.users.items():
        o, k = net.owner[prbs[0]], net.cell[prbs[0]]
        for_load = link_sale[k] + prices["fronthaul"][k] - net.link_gain[o][k]
        income = {
            rate: net.earned(user, rate) + prices["min_rate"][o] * net.mbps(user, rate) for rate in (ZERO, *net.rates)
        }
        charge = {bits: for_load * net.load(user, bits) for bits in (0, *net.widths)}
        choices = net.allowed(user, net.widths, net.rates, quick_ln, slack)
        if not choices:
            return [-INFINITY]
        scores = [income[rate] - theta[o] * effort - charge[bits] for rate, bits, effort in choices]
        near = max(scores) - TOLERANCE * theta[o] * net.mbps(user, net.rates[-1])
        again = (
            net.allowed(user, [bits], [rate] if bits else [], D.ln, slack)[0]
            for (rate, bits, _), score in zip(choices, scores, strict=True)
            if score >= near
        )
        terms.append(max(income[rate] - theta[o] * effort - charge[bits] for rate, bits, effort in again))
        if len(choices) > 1 or choices[0][1] > 0 or not net.dead(user):
            sizes.append(len(prbs))
        least_load[k] += min(net.load(user, bits) for bits in {choice[1] for choice in choices})
        most_mbps[o] += net.mbps(user, max(choices)[0])
    if any(least_load[k] > net.links[k] + slack for k in net.cells) or any(
        most_mbps[o] < x - slack for o, x in enumerate(net.demand)
    ):
        return [-INFINITY]
    step = math.gcd(*(load for _, load in net.widths.values())) * (math.gcd(*sizes) or 1) * net.mega / 12  # of any load
    for k, link in enumerate(net.links):
        terms += [link_sale[k] * link, prices["fronthaul"][k] * math.floor((link + slack) / step) * step]
    terms += [-reward * max(least - slack, 0) for reward, least in zip(prices["min_rate"], net.demand, strict=True)]
    return [*terms, sale * net.cloud, prices["cloud"] * (net.cloud + slack)]


def verify(instance: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    net = Network(instance)
    require_format("the result", result, NEWEST_RESULT)
    result = known("the result", result, RESULT_KEYS)
    one_of("the problem", result.get("problem", "discrete"), ["discrete"])
    status = one_of("the status", result["status"], ("optimal", "feasible", "infeasible", "no_solution"))
    known("the certificate", result.get("certificate", {}), "cloud effort fronthaul min_rate bound")
    free = {
        "cloud": 0,
        "effort": [0] * len(net.earns),
        "fronthaul": [0] * len(net.links),
        "min_rate": [0] * len(net.earns),
    }
    if status == "infeasible":  # if nothing is worth anything, a bound below 0 leaves no allocation
        net.earns = net.cloud_gain = free["effort"]
        net.link_gain = [free["fronthaul"] for _ in net.earns]
        require(sum(bound_terms(net, result.get("certificate") or free)) < 0, "the prices do not prove infeasibility")
        require(not result.keys() & {"objective", "sum_rate_mbps", "rate"}, "an infeasible result has an allocation")
        return {"objective": None, "bound": None}
    require(result.get("rate") and result.get("certificate"), "the result has no allocation with a certificate")
    objective, bound = objective_terms(net, result), bound_terms(net, result["certificate"])
    require(sum(bound).is_finite(), "no allocation meets the constraints")
    require_equal("the objective", objective, result["objective"])
    require_equal("the bound", bound, result["certificate"]["bound"])
    room = TOLERANCE * sum(map(abs, objective + bound))
    require(sum(objective) - room <= result["bound"] <= sum(bound) + room, "the result's bound is not between the two")
    return {"objective": float(sum(objective)), "bound": float(sum(bound))}


def read(path: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError(f"{path} gives a key twice")
        return dict(pairs)

    text = Path(path).read_bytes()
    return json.loads(text, parse_float=lambda x: D(float(x)), parse_int=D, object_pairs_hook=without_repeats)


def main(paths: list[str]) -> int:
    try:
        instance, result = map(read, paths)
        print(json.dumps(verify(instance, result)))
    except Rejected as complaint:
        print(f"rejected: {complaint}", file=sys.stderr)
        return 1
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as fault:
        print(f"cannot read INSTANCE.json and RESULT.json: {type(fault).__name__}: {fault}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
