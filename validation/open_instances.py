"""Seeded instances of the open model: small awkward ones for the campaign, and larger ones for the benchmark."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import cran_opt
from cran_opt import Allocation, Decoder, DecoderTable, FittedDecoder, Instance, Operator, QuantiserTable
from cran_opt.network import Floats
from cran_opt.network.allocation import use
from cran_opt.network.choices import decodable
from cran_opt.network.quantisers import QUANTISERS
from validation.networks import MARKETS
from validation.random_instances import random_instance

FEATURES = ("users", "weights", "user rates", "operator rates", "log", "admission", "decoder", "quantiser")


class Bumpy(Decoder):
    """A law with no shape to rely on: its effort rises and falls, is negative in places, and has holes."""

    def effort(self, rate: ArrayLike, capacity: ArrayLike) -> Floats:
        wave = np.sin(7 * np.asarray(rate) + 3 * np.asarray(capacity))
        return np.where(wave > 0.9, np.inf, np.multiply(rate, 0.7 + wave))


def features_of(seed: int) -> set[str]:
    """Every other seed has one feature alone, each in turn. The rest mix them."""
    if seed % 2 == 0:
        return {FEATURES[seed // 2 % len(FEATURES)]}
    drawn = {name for name, coin in zip(FEATURES, np.random.default_rng(seed).random(8), strict=True) if coin < 0.55}
    return drawn - {"log"} if "admission" in drawn else drawn


def random_open_instance(seed: int, most_prbs: int = 6, *, few_options: bool = True) -> Instance:
    """`random_instance` with `features_of(seed)`. Budgets and demands lie around what a random allocation does."""
    rng, features = np.random.default_rng([seed, most_prbs, 2]), features_of(seed)
    instance = random_instance(seed, most_prbs, few_options=few_options)
    changes: dict[str, Callable[[], dict[str, Any]]] = {
        "decoder": lambda: {"decoder": _decoder(rng, instance.rate_set), "sinr_db": instance.sinr_db + 3},
        "quantiser": lambda: {"quantiser": _quantiser(rng, instance.max_bits)},
        "users": lambda: {"user": _users(rng, instance)},
        "weights": lambda: {"user_weight": rng.choice([0, 1, *rng.uniform(0, 3, 4)], 2 * instance.n_prbs)},
        "log": lambda: {"utility": "log"},
        "admission": lambda: {"idle": "any"},
    }
    for name, change in changes.items():
        if name in features:
            instance = instance.replace(**change())
    return _with_demands(rng, instance, features)


def _decoder(rng: np.random.Generator, rates: Floats) -> Decoder:
    kind = rng.random()
    if kind < 0.4:
        return Bumpy() if kind < 0.2 else FittedDecoder(threshold_db=rng.uniform(0, 7))
    rate = np.repeat(rates, 4)
    sinr_db = (10 * np.log10(2**rate - 1) + rng.uniform(-2, 20, len(rate))).round(int(rng.integers(0, 3)))
    iterations = rng.choice([1, 1, *rng.uniform(0.5, 8, 6).round(2)], len(rate))
    return DecoderTable(rate=rate, sinr_db=sinr_db, iterations=iterations)


def _quantiser(rng: np.random.Generator, max_bits: int) -> Any:
    kind = rng.random()
    if kind < 0.3:
        return "bfp" if kind < 0.15 else "lloyd-max"
    bits = np.unique([max_bits, *rng.integers(1, max_bits + 3, 4)])
    load = rng.choice([24 * bits, 24 * bits + 8, rng.integers(20, 150, len(bits)), 48 * (1 + bits // 3)])
    return QuantiserTable(bits=bits, noise=rng.uniform(0.5, 8, len(bits)) * 4.0**-bits, load=load)


def _users(rng: np.random.Generator, instance: Instance) -> ArrayLike:
    """Up to two in each slice, with shuffled numbers that have gaps."""
    keys = (instance.cell * instance.n_operators + instance.operator) * 2 + rng.integers(2, size=instance.n_prbs)
    return rng.permutation(2 * instance.n_prbs)[np.unique(keys, return_inverse=True)[1]]


def _with_demands(rng: np.random.Generator, instance: Instance, features: Collection[str]) -> Instance:
    users, widths = instance.users, instance.widths
    rate, bits = np.zeros((2, len(users.size)))
    for user, width, count, level, _ in decodable(instance, instance.active_users, np.arange(len(widths.bits))):
        shuffled = rng.permutation(len(level))  # the last of a user's choices stands
        who = np.repeat(user, count)[shuffled]
        rate[who], bits[who] = instance.rate_set[level[shuffled]], np.repeat(widths.bits[width], count)[shuffled]
    used = use(instance, Allocation(rate[users.of_prb], bits[users.of_prb]))

    def near(values: Floats) -> Floats:
        return values * rng.choice([0, 1, 1, rng.uniform(0.3, 1), rng.uniform(0.8, 1.3)], len(values))

    instance = instance.replace(
        cloud_mbips=used.cloud_mbips.sum() * rng.choice([1, 1, rng.uniform(0, 1), rng.uniform(0.6, 1.5), 20]),
        fronthaul_mbps=used.fronthaul_mbps.sum(axis=0) * rng.choice([1, 1, rng.uniform(0.6, 1.1), 3]),
    )
    if "user rates" in features:
        least = np.bincount(users.number, near(rate * users.size * instance.mbps_per_rate))
        instance = instance.replace(user_min_rate_mbps=least)
    if "operator rates" in features:
        demands = zip(instance.operators, near(used.rate_mbps), strict=True)
        instance = instance.replace(operators=[replace(op, min_rate_mbps=least) for op, least in demands])
    return instance


def measured_decoder() -> DecoderTable:
    """Made-up measurements: the fitted law at 12 rates, with noise, so that the iterations are not monotonic."""
    rng, law = np.random.default_rng(0), FittedDecoder()
    rate = np.repeat(np.geomspace(0.17, 2.7, 12).round(4), 14)
    margin_db = law.threshold_db + np.tile([*range(12), 16, 24], 12)
    iterations = np.maximum(law.iterations(margin_db) + rng.normal(0, 0.05, len(rate)), 1).round(3)
    return DecoderTable(rate=rate, sinr_db=(10 * np.log10(2**rate - 1) + margin_db).round(2), iterations=iterations)


def open_network(
    seed: int,
    features: Collection[str],
    market: str = "sum rate",
    *,
    cells: int = 7,
    prbs: tuple[int, int, int] = (5, 10, 15),
    prbs_per_user: int = 5,
    cloud_share: float = 0.5,
) -> Instance:
    """A drop with these `features`. Its links hold 3.6 bits a PRB, and its cloud a share of the most Mbps, as Mbips.

    A user's PRBs lie within 2 dB of one SINR. Each user's minimum rate, if it has one, is a third of what it could
    have, and the smallest operator's is four fifths.
    """
    rng = np.random.default_rng([seed, 3])
    drawn = cran_opt.generate(seed=seed, distance=60, cells=cells, prbs=prbs, cloud_mbips=1e9, fronthaul_mbps=1e9)
    if "users" in features:
        drawn = drawn.replace(sinr_db=np.maximum(drawn.sinr_db, 0)).grouped(prbs_per_user)
        drawn = drawn.replace(sinr_db=drawn.sinr_db[drawn.users.first][drawn.user] + rng.uniform(-2, 2, drawn.n_prbs))
    free = drawn.replace(
        sinr_db=drawn.sinr_db.round(3),
        decoder=measured_decoder() if "decoder" in features else None,
        quantiser=QUANTISERS["bfp" if "quantiser" in features else "paper"],
    )
    best = cran_opt.solve(free).allocation
    assert best is not None
    count, used = len(free.users.size), use(free, best)
    mbps = np.bincount(free.users.of_prb, best.rate) * free.mbps_per_rate
    operators = MARKETS[market].get("operators", [Operator(name) for name in "ABC"])
    least = [round(0.8 * used.rate_mbps[0], 3) * ("operator rates" in features), 0, 0]
    return free.replace(
        cloud_mbips=round(cloud_share * used.rate_mbps.sum(), 3),
        fronthaul_mbps=round(sum(prbs) * free.mbps_per_bit * 3.6, 3),
        operators=[replace(op, min_rate_mbps=demand) for op, demand in zip(operators, least, strict=True)],
        provider_weight=MARKETS[market].get("provider_weight", 1),
        user_weight=rng.uniform(0.2, 2.5, count).round(2) if "weights" in features else 1,
        user_min_rate_mbps=(mbps / 3 * (rng.random(count) < 0.3)).round(3) if "user rates" in features else 0,
        utility="log" if "log" in features else "rate",
        idle="any" if "admission" in features else "dead",
    )
