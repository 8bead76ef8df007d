# %% [markdown]
# # 6. From MINLP to MILP
#
# **Bits are whole and rates come from a table. Is the real problem harder than its relaxation, or easier?**
#
# | Symbol | Meaning |
# | --- | --- |
# | $s$ | The number of a block of spectrum, a PRB. |
# | $r$, $b$ | Its rate in bits per channel use, and its quantisation bits per sample. We choose both. |
# | $t(b)$, $u$ | Its capacity with $b$ bits, and the margin $u = t(b) - r$. |
# | $\chi$ | The effort of decoding it, in bit-iterations per channel use. |
# | $E$, $L$ | The budget of decoding effort, and the bits that fit on the fronthaul link. |
# | $b_{\min}$, $b_{\max}$ | The fewest bits that the paper allows, and the most that we do. |
# | $R_1, \ldots, R_M$ | The rates that the standard offers. |
#
# One operator's problem, (17), is
#
# $$\begin{aligned}
# \max_{r, b} \quad & \sum_s r_s \\
# \text{subject to} \quad & \sum_s \chi_s(r_s, b_s) \le E, \qquad \sum_s b_s \le L, \qquad r_s < t_s(b_s) \\
# & r_s \in \lbrace R_1, \ldots, R_M \rbrace, \qquad b_s \in \lbrace b_{\min, s}, \ldots, b_{\max} \rbrace
# \end{aligned}$$
#
# This is a mixed-integer nonlinear program (MINLP). The paper calls it too hard, and rounds a relaxation instead. We
# write it three ways, all exact, and give each to the same solver, SCIP. The network has six PRBs on one link, and
# every third LTE rate.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import cran_opt

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)
LN2, LN4 = np.log(2), np.log(4)

RATES = np.array([32, 72, 120, 176, 256, 336, 440, 552, 712]) / 168
sinr_db, CLOUD, BITS, MAX_BITS = np.array([2.5, 6.0, 8.0, 9.5, 12.0, 16.0]), 6.0, 20, 7
g = 10 ** (sinr_db / 10)
PRBS = range(len(g))
WHOLE_BITS = [range(int(np.ceil(np.log2(KAPPA * np.sqrt(1 + gain)) / 2)), MAX_BITS + 1) for gain in g]


def capacity(s, b):
    return np.log2(1 + g[s] / (1 + KAPPA * (1 + g[s]) * 4.0**-b))


def effort(r, margin):
    """For numbers, and for Pyomo expressions."""
    return A * r * (B - 2 / LN2 * pyo.log(margin))


QUICK = {"nlp/disable": True, "separating/aggregation/freq": -1}  # two parts of SCIP that only take time here


def solve(model, nodes=500):
    """The best value and the proven bound after at most this many branch-and-bound nodes."""
    result = SolverFactory("scip_direct").solve(
        model,
        solver_options={"limits/totalnodes": nodes, "display/verblevel": 0} | QUICK,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    value, bound = result.incumbent_objective, result.objective_bound
    verdict = "proven" if bound - value < 1e-6 else "still open"
    print(f"best found {value:.4f}, bound {bound:.4f}: {verdict} at node {result.extra_info['NNodes']}")
    return value, bound


# %% [markdown]
# ## As printed
#
# A binary $y_{sm}$ is 1 if PRB $s$ has the rate $R_m$, so that $r_s = \sum_m R_m y_{sm}$ and $\sum_m y_{sm} = 1$. The
# rest is the paper's formulas. We limit the nodes and not the seconds, so that the outcome does not depend on the
# computer.


# %%
def skeleton():
    """What both nonlinear forms share."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var(PRBS, range(len(RATES)), within=pyo.Binary)
    m.b = pyo.Var(PRBS, within=pyo.Integers, bounds=lambda _, s: (WHOLE_BITS[s][0], MAX_BITS))
    m.chi = pyo.Var(PRBS)
    m.r = pyo.Expression(PRBS, rule=lambda m, s: sum(rate * m.y[s, i] for i, rate in enumerate(RATES)))
    m.one_rate = pyo.Constraint(PRBS, rule=lambda m, s: sum(m.y[s, :]) == 1)  # (17g)
    m.cloud = pyo.Constraint(expr=sum(m.chi[:]) <= CLOUD)  # (17b)
    m.link = pyo.Constraint(expr=sum(m.b[:]) <= BITS)  # (17d)
    m.sum_rate = pyo.Objective(expr=sum(m.r[:]), sense=pyo.maximize)
    m.physics = pyo.ConstraintList()
    return m


m = skeleton()
m.u = pyo.Var(PRBS, bounds=(1e-4, 8))
for s in PRBS:
    noise = KAPPA * (1 + g[s]) * pyo.exp(-LN4 * m.b[s])
    m.physics.add(m.r[s] + m.u[s] <= pyo.log(1 + g[s] / (1 + noise)) / LN2)  # (17c)
    m.physics.add(m.chi[s] >= effort(m.r[s], m.u[s]))  # (8)
printed = solve(m)

# %% [markdown]
# Six PRBs, and the gap is still wide. SCIP bounds a product such as $r \ln u$ from the ranges of its factors alone,
# which is loose. So few branches can be discarded, and it must split continuous variables as well as the integers.
#
# ## Tightened
#
# The model need only be right at whole values. Between them we may choose whatever is convex and tight.
#
# 1. **Chords for the capacity.** $t$ is concave, so the chords between neighbouring whole $b$ are linear constraints
#    that are exact wherever $b$ is whole.
# 2. **A margin for each rate.** Give rate $m$ its own $u_{sm}$, which is zero unless that rate is chosen. Its effort
#    has a constant in front of the logarithm, and is convex. Where the rate is not chosen, we show the logarithm the
#    widest margin $\bar u$ and subtract the result, which leaves zero:
#
# $$\chi_{sm} \ge \chi(R_m, u_{sm} + \bar u (1 - y_{sm})) - \chi(R_m, \bar u)(1 - y_{sm})$$
#
# 3. **Tight bounds.** Each margin lies between the least and the most that whole bits can give it.

# %%
m = skeleton()
m.u, m.part = pyo.Var(m.y.index_set(), bounds=(0, 8)), pyo.Var(m.y.index_set(), bounds=(-20, 60))
for s in PRBS:
    for b in WHOLE_BITS[s][:-1]:
        chord = capacity(s, b) + (capacity(s, b + 1) - capacity(s, b)) * (m.b[s] - b)
        m.physics.add(m.r[s] + sum(m.u[s, :]) <= chord)
    for i, rate in enumerate(RATES):
        y, u, part = m.y[s, i], m.u[s, i], m.part[s, i]
        margins = [capacity(s, b) - rate for b in WHOLE_BITS[s] if capacity(s, b) > rate]
        if not margins:
            y.ub = u.ub = part.lb = 0
            continue
        m.physics.add(u >= margins[0] * y)
        m.physics.add(u <= margins[-1] * y)
        m.physics.add(part >= effort(rate, u + margins[-1] * (1 - y)) - effort(rate, margins[-1]) * (1 - y))
    m.physics.add(m.chi[s] >= sum(m.part[s, :]))
tightened = solve(m)

# %% [markdown]
# ## As a table
#
# Take that thought to its end. A PRB has only a few dozen usable pairs of a rate and a number of bits. Work out the
# effort of each in advance, and nothing nonlinear is left.

# %% alt="The usable choices of the 9.5 dB PRB: a grid of rates and bits under the capacity curve, each with its effort"
table = {
    (s, i, b): effort(rate, capacity(s, b) - rate)
    for s in PRBS
    for i, rate in enumerate(RATES)
    for b in WHOLE_BITS[s]
    if rate < capacity(s, b)
}

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
between = np.linspace(1.6, 7.4)
ax.plot(between, capacity(3, between), "k", label="capacity t(b)")
ax.plot(WHOLE_BITS[3], [capacity(3, b) for b in WHOLE_BITS[3]], "C1--", label="its chords")
for (s, i, b), chi in table.items():
    if s == 3:
        ax.plot(b, RATES[i], "C0o", markersize=4)
        ax.annotate(f"{chi:.2f}", (b, RATES[i]), (4, -2), textcoords="offset points", va="top", fontsize=9)
ax.set(xlabel="bits b", ylabel="rate r", ylim=(-0.1, 3.9), title="The effort of each choice at 9.5 dB")
ax.legend(loc="upper left", ncols=2)
plt.show()

# %% [markdown]
# Let the binary $x_{smb}$ be 1 if PRB $s$ has the rate $R_m$ and $b$ bits. The sums run over the usable pairs:
#
# $$\begin{aligned}
# \max_x \quad & \sum_{s, m, b} R_m x_{smb} \\
# \text{subject to} \quad & \sum_{s, m, b} \chi_s(R_m, b) x_{smb} \le E, \qquad \sum_{s, m, b} b x_{smb} \le L, \qquad
# \sum_{m, b} x_{smb} = 1 \text{ for each } s
# \end{aligned}$$
#
# This is a mixed-integer *linear* program (MILP), a knapsack with two capacities in which each PRB picks one item. It
# is exact, not an approximation. The non-convexity of lesson 3 has simply gone.

# %%
m = pyo.ConcreteModel()
m.x = pyo.Var(list(table), within=pyo.Binary)
m.one_choice = pyo.Constraint(PRBS, rule=lambda m, s: sum(m.x[s, :, :]) == 1)
m.cloud = pyo.Constraint(expr=sum(chi * m.x[choice] for choice, chi in table.items()) <= CLOUD)
m.link = pyo.Constraint(expr=sum(b * m.x[s, i, b] for s, i, b in table) <= BITS)
m.sum_rate = pyo.Objective(expr=sum(RATES[i] * m.x[s, i, b] for s, i, b in table), sense=pyo.maximize)
optimum, _ = solve(m)
assert all(value - 1e-6 <= optimum <= bound + 1e-6 for value, bound in (printed, tightened))

# %% [markdown]
# ## Check against the library, and where rounding loses
#
# The library counts in Mbps, where a unit of rate or effort is 0.168 and a bit is 0.336. `exact` is its own solver, and
# `round-ir` and `round-ra` are the paper's two ways to round the relaxed solution.

# %% alt="Bars of the shortfall from the relaxed optimum: the part that integrality forces, and what each rounding adds"
network = cran_opt.Instance(
    cell=[0] * 6, operator=[0] * 6, sinr_db=sinr_db, operators=["A"], rates=RATES, max_bits=MAX_BITS,
    cloud_mbips=0.168 * CLOUD, fronthaul_mbps=0.336 * BITS,
)  # fmt: skip
results = {method: cran_opt.solve(network, method) for method in ("conic", "exact", "round-ir", "round-ra")}
for method, result in results.items():
    print(f"{method:9} {result.rate.sum():7.4f}  rates {result.rate.round(2)}  bits {result.bits.round(1)}")
assert abs(results["exact"].rate.sum() - optimum) < 1e-6

relaxed = results.pop("conic")
values = np.array([result.rate.sum() for result in results.values()])
forced = 100 * (1 - optimum / relaxed.rate.sum())
_, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
ax.barh(list(results), forced, label="forced by whole values")
ax.barh(list(results), 100 * (optimum - values) / relaxed.rate.sum(), left=forced, hatch="//", label="lost by rounding")
ax.set(xlabel="shortfall from the relaxed optimum (%)")
ax.invert_yaxis()
ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
plt.show()

# %% [markdown]
# These budgets were picked to show a loss; on others both roundings reach the optimum. Measured against the relaxation
# alone, the two losses cannot be told apart. The first is nobody's fault. Only the second
# is a reason to look for a better algorithm.
#
# ## Exercises
#
# 1. Round each relaxed rate and bit count to its nearest allowed value. Is the result feasible?
# 2. Let the table's $x$ be fractional. How many PRBs can end up split between choices, and what does that say of large
#    networks? Compare the bound with the relaxed optimum above.
# 3. Which entries of the table can be dropped before solving?
#
# ## Further reading
#
# - Bynum and others, [Pyomo: Optimization Modeling in Python](https://doi.org/10.1007/978-3-030-68928-5), teach the
#   modelling language.
# - [The discrete models](../internals/discrete-models.md) has all three forms for a whole network, and how to
#   amend them.
# - [The fast solvers](../internals/fast-solvers.md) shows how `exact` uses the answer to exercise 2.
