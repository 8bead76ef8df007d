# %% [markdown]
# # 5. Prices and certificates
#
# **Can a price replace a budget, prove an answer optimal, and turn two levels of decisions into one?**
#
# | Symbol | Meaning |
# | --- | --- |
# | $s$ | The number of a block of spectrum, a PRB. |
# | $r$, $b$ | Its rate in bits per channel use, and its quantisation bits per sample. We choose both. |
# | $t(b)$, $u$ | Its capacity with $b$ bits, and the margin $u = t(b) - r$. |
# | $\chi$ | The effort of decoding it, in bit-iterations per channel use. |
# | $A$, $B$, $c$ | The decoder's constants: $A = 0.431$, $B = 1.737$ and $c = 2A / \ln 2$. |
# | $E$, $L$ | The budget of decoding effort, and the bits that fit on the fronthaul link. |
# | $b_{\min}$, $b_{\max}$ | The fewest bits that the paper allows, and the most that we do. |
# | $R_{\min}$, $R_{\max}$ | The lowest and the highest rate that LTE offers, 16/168 and 712/168. |
# | $\lambda$, $\mu$ | The price of a unit of effort, and the price of a bit. |
#
# An operator rents a slice: $E$ units of decoding effort and $L$ quantisation bits. Inside it, it solves the
# relaxed lower-level problem (21), with the capacity $t(b)$ and the effort $\chi$ of lesson 1:
#
# $$\begin{aligned}
# \max_{r, b} \quad & \sum_s r_s \\
# \text{subject to} \quad & \sum_s \chi_s(r_s, b_s) \le E, \qquad \sum_s b_s \le L, \qquad (r_s, b_s) \in X_s
# \end{aligned}$$
#
# $X_s$ is what one PRB allows: $r < t_s(b)$, $R_{\min} \le r \le R_{\max}$ and $b_{\min, s} \le b \le b_{\max}$.
#
# Drop the first constraint, and charge $\lambda \ge 0$ for each unit of effort instead. The link stays a constraint.
# That is the dual function (24):
#
# $$d(\lambda) = \lambda E + \max_{r, b} \left\lbrace \sum_s \left(r_s - \lambda \chi_s(r_s, b_s)\right) \; : \;
# \sum_s b_s \le L, \; (r_s, b_s) \in X_s \right\rbrace$$
#
# Any feasible point scores at least its sum rate here, so $d(\lambda)$ is an upper bound for every $\lambda$. That is
# **weak duality**, and it needs no convexity. Also, $d$ is convex, and its slope is the unused budget.
#
# ## Algorithm 1
#
# The paper finds the inner maximum by turns. The effort is convex in $r$ alone and in $b$ alone, so each turn only has
# to find where a falling derivative crosses zero. With $t'$ for the slope of the capacity:
#
# $$\text{rates, (32):} \quad 1 = \lambda \left(A B - c \ln u + \frac{c r}{u}\right) \qquad\qquad
# \text{bits, (34):} \quad \lambda \frac{c r t'(b)}{u} = \mu$$
#
# The second is water-filling: the level $\mu$ is set so that the bits fill the link.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import cran_opt

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)
LN2, LN4 = np.log(2), np.log(4)
C = 2 * A / LN2
R_MIN, R_MAX, MAX_BITS = 16 / 168, 712 / 168, 16

sinr_db, CLOUD, BITS = np.array([4.0, 9.0, 15.0]), 4.0, 11.0
g = 10 ** (sinr_db / 10)
b_min = np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)


def capacity(b):
    return np.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-b))


def effort(r, b):
    return A * B * r - C * r * np.log(capacity(b) - r)


def crossing(falling, low, high):
    """Where a falling function crosses zero, or the nearer end, for all entries at once."""
    for _ in range(32):
        middle = (low + high) / 2
        above = falling(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return (low + high) / 2


def rate_step(price, b):
    t = capacity(b)
    return crossing(lambda r: 1 - price * (A * B - C * np.log(t - r) + C * r / (t - r)), R_MIN, np.minimum(t, R_MAX))


def bit_step(price, r):
    def worth(b):
        q = KAPPA * (1 + g) * 4.0**-b
        return price * C * r * 2 * g * q / ((1 + q) * (1 + g + q)) / np.maximum(capacity(b) - r, 1e-12)

    def bits_at(level):
        return crossing(lambda b: worth(b) - level, b_min, MAX_BITS)

    level = brentq(lambda level: bits_at(level).sum() - BITS, 1e-3, 10, xtol=1e-9)
    return bits_at(level), level


def respond(price, b, turns=3):
    """The rates, bits and water level that answer a price."""
    for _ in range(turns):
        b, level = bit_step(price, rate_step(price, b))
    return rate_step(price, b), b, level


def dual_value(price, r, b):
    return price * CLOUD + (r - price * effort(r, b)).sum()


# %% [markdown]
# The outer loop is a market, (27): raise the price when the budget is overrun, and lower it when some is left. The
# paper starts at $\lambda = 0$, where rates go to capacity and the effort is infinite. We start at 1, and scale its
# step $1 / \sqrt{l}$, where $l$ counts the iterations, to our units.

# %% alt="The dual function is a bowl that touches the optimum; the prices of Algorithm 1 settle at its bottom"
price, b, path = 1.0, np.full(3, BITS / 3), []
for step in range(1, 21):
    r, b, level = respond(price, b)
    path.append((price, dual_value(price, r, b), effort(r, b).sum()))
    price = max(price + 0.07 / np.sqrt(step) * (effort(r, b).sum() - CLOUD), 0.01)
path, price = np.array(path), path[-1][0]
print(f"price {price:.4f}, level {level:.4f}, sum rate {r.sum():.4f}, effort {effort(r, b).sum():.4f} of {CLOUD}")

prices = np.geomspace(0.12, 1.1, 20)
_, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
axes[0].plot(prices, [dual_value(p, *respond(p, b)[:2]) for p in prices], "k", label="dual function")
axes[0].plot(path[:, 0], path[:, 1], "o", label="Algorithm 1")
axes[0].axhline(r.sum(), color="C1", linestyle="--", label="final sum rate")
axes[0].set(xlabel="price of effort", ylabel="sum rate")
axes[1].plot(range(1, 21), path[:, 2], "o-", label="effort used")
axes[1].axhline(CLOUD, color="C1", linestyle="--", label="budget")
axes[1].set(xlabel="iteration", ylabel="effort", xticks=[1, 5, 10, 15, 20])
for ax in axes:
    ax.legend()
plt.show()

# %% [markdown]
# ## From prices to a proof
#
# The bowl touches our value, which looks like a proof. It is not one yet. Weak duality needs the *global* inner
# maximum, and taking turns finds only a local one, because the effort is not jointly convex (lesson 3).
#
# Price the bits too, at the water level $\mu$, and the problem falls apart into one search over $b$ for each PRB:
#
# $$\text{optimum} \le \lambda E + \mu L + \sum_s \max_{b_{\min, s} \le b \le b_{\max}}
# \left(h_s(b) - \mu b\right), \qquad
# h_s(b) = \max_{r : (r, b) \in X_s} \left(r - \lambda \chi_s(r, b)\right)$$
#
# Sampling $b$ could miss a peak. But $h$ never falls, so on an interval $[b_j, b_{j+1}]$ nothing exceeds
# $h(b_{j+1}) - \mu b_j$: take the benefit of the right end at the cost of the left. That covers every $b$.


# %%
def bound(price, level, intervals=20_000):
    ends = np.linspace(b_min, MAX_BITS, intervals + 1)
    rates = rate_step(price, ends[1:])
    ceilings = rates - price * effort(rates, ends[1:]) - level * ends[:-1]
    return price * CLOUD + level * BITS + ceilings.max(axis=0).sum()


for intervals in (20, 200, 2_000, 20_000):
    print(f"{intervals:6} intervals: no allocation beats {bound(price, level, intervals):.4f}")
assert 0 < bound(price, level) - r.sum() < 1e-3

# %% [markdown]
# Two numbers certify the answer, and the work grows only in proportion to the PRBs.
#
# ## Why two levels are one
#
# Above the operators sits a provider, who chooses the slices to maximise a weighted sum of everyone's profit, (12a).
# The weight is $v_{InP}$ for the provider and $v_o$ for operator $o$. That operator earns $\rho_o$ for a unit of rate,
# pays a bill for its slice, and gets at best the sum rate $R_o$ from it. The slices must fit the cloud and the links:
#
# $$\max_{\text{slices}} \sum_o (v_{InP} - v_o) \cdot \text{bill}_o + v_o \rho_o R_o(\text{slice}_o)$$
#
# Such bi-level problems are hard when the follower wants something that the leader does not. Here the bill depends on
# the slice alone, and $v_o \rho_o \ge 0$: once the slices are fixed, the leader wants just what each follower wants. So
# we may maximise over slices, rates and bits together. (If $v_o \rho_o = 0$ the leader is indifferent, and that
# operator's problem must be solved afterwards.)
#
# Call our operator North, and add South, who has its own cell and link and earns 1.5 times as much per bit. The two
# share a cloud of 8. With equal weights the bills cancel. With $E_o$ for the slice of operator $o$ and
# $S_o$ for its PRBs, the one-level program is
#
# $$\begin{aligned}
# \max_{r, b, E_o \ge 0} \quad & \sum_o \rho_o \sum_{s \in S_o} r_s \\
# \text{subject to} \quad & \sum_o E_o \le 8, \qquad \sum_{s \in S_o} \chi_s(r_s, b_s) \le E_o, \qquad
# \sum_{s \in S_o} b_s \le L, \qquad (r_s, b_s) \in X_s
# \end{aligned}$$
#
# The code solves it with the cones and tangents of lesson 4.

# %%
both_db, owner, revenue = np.array([*sinr_db, 6.0, 8.0, 12.0]), np.repeat([0, 1], 3), np.array([1.0, 1.5])
gain, owns = 10 ** (both_db / 10), np.eye(2)[:, owner]

rate, bits, margin, slices = cp.Variable(6), cp.Variable(6), cp.Variable(6), cp.Variable(2, nonneg=True)
r0, b0 = np.ones(6), np.full(6, 3.5)
for _ in range(12):
    noise = np.log1p(KAPPA * 4.0**-b0) - cp.multiply(LN4 / (1 + 4.0**b0 / KAPPA), bits - b0)
    chi = A * B * rate + C * cp.rel_entr(rate, margin) + C * (r0 - cp.multiply(1 + np.log(r0), rate))
    shared, own = cp.sum(slices) <= 8, owns @ chi <= slices  # (12b), (17b)
    constraints = [
        shared,
        own,
        rate + margin <= (np.log(1 + gain) + noise - cp.logistic(np.log(KAPPA * (1 + gain)) - LN4 * bits)) / LN2,
        owns @ bits <= BITS,
        bits >= np.ceil(np.log2(KAPPA * np.sqrt(1 + gain)) / 2),
        bits <= MAX_BITS,
        rate >= R_MIN,
        rate <= R_MAX,
    ]
    joint = cp.Problem(cp.Maximize(revenue @ owns @ rate), constraints).solve(cp.CLARABEL)
    r0, b0 = rate.value, bits.value
print(f"revenue {joint:.4f}, slices {slices.value.round(2)}")
print(f"price of the cloud {shared.dual_value:.3f}, and of effort to each operator {own.dual_value.round(3)}")

# %% [markdown]
# The last line is the economics: at the optimum, one more unit of effort is worth the same to both operators. The
# paper's Algorithm 2 gets there by moving cloud towards whoever values it more.
#
# ## Check against the library
#
# Solve the two levels literally: try splits of the cloud, and let each operator do its best alone. The library counts
# in Mbps, where a unit of rate or effort is 0.168 and a bit is 0.336.

# %% alt="Total revenue against North's slice: a hill whose top is the solution of the one-level model"
network = cran_opt.Instance(
    cell=owner, operator=owner, sinr_db=both_db, cloud_mbips=8 * 0.168, fronthaul_mbps=BITS * 0.336,
    operators=[cran_opt.Operator("North"), cran_opt.Operator("South", revenue=1.5)],
)  # fmt: skip


def follower(operator, cloud):
    return cran_opt.solve(network.lower_level(operator, cloud * 0.168, network.fronthaul_mbps), "conic")


def leader(split):
    return revenue @ [follower(0, split).objective, follower(1, 8 - split).objective] / 0.168


alone = follower(0, CLOUD)
print(f"North alone: sum rate {alone.objective / 0.168:.4f}, price {alone.prices.cloud:.3f}")
print(f"two levels, at the joint model's split: {leader(slices.value[0]):.4f}")
assert abs(alone.objective / 0.168 - r.sum()) < 1e-3 and abs(alone.prices.cloud - price) < 1e-3
assert abs(leader(slices.value[0]) - joint) < 1e-4

splits = np.linspace(0, 6, 9)
values = [leader(split) for split in splits]
assert max(values) <= joint + 1e-4
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(splits, values, "ko-", label="two levels: each operator alone in its slice")
ax.plot(slices.value[0], joint, "C1*", markersize=16, label="one level")
ax.set(xlabel="North's slice of the cloud (South has the rest of 8)", ylabel="total revenue")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. North is offered one more bit on its link, or half a unit more effort, for the same money. Which should it
#    take? Answer from the prices, then check.
# 2. Must some prices always bring the bound down to the optimum? Try the twins of lesson 3: two PRBs at 15.185 dB,
#    with 4.6 bits and no cloud, whose optimum is 2.3327.
#
# ## Further reading
#
# - The [MOSEK Modeling Cookbook](https://docs.mosek.com/modeling-cookbook/intro.html) treats duality, first for linear
#   and then for conic problems.
# - [Ha and Le](https://doi.org/10.1109/ACCESS.2017.2754461) give Algorithms 1 and 2, and [our notes on
#   them](../internals/paper-algorithms.md) say what it takes to make them converge.
# - [Certificates](../certificates.md) shows how anyone can recheck such a bound.
