# %% [markdown]
# # 7. Solving each cell whole
#
# **The LP relaxation is the usual bound on a MILP. Why does solving each cell whole give a tighter one?**
#
# | Symbol | Meaning |
# | --- | --- |
# | $k$, $U_k$ | The number of a cell, and the set of its users. |
# | $i$, $n_i$ | The number of a user, and how many blocks of spectrum, or PRBs, it holds. |
# | $j$ | One of a user's *choices*: a rate $r$ and a number of quantisation bits $b$ for all its PRBs. |
# | $v_{ij}$ | The choice's value, $n_i r$, in bits per channel use. |
# | $e_{ij}$ | Its decoding effort, $n_i \chi(r, b)$, with the effort $\chi$ of lesson 1. |
# | $l_{ij}$ | Its load on the cell's fronthaul link, $n_i b$ bits. |
# | $x_{ij}$ | It is 1 if user $i$ takes choice $j$, and otherwise 0. We choose these. |
# | $E$, $L$ | The effort that the cloud can spend on all cells together, and the bits that fit on each link. |
# | $\lambda$ | The price of a unit of effort. |
#
# Lesson 6 turned one cell into a mixed-integer linear program (MILP). Here three cells share a cloud, and a user that
# takes no choice stays idle:
#
# $$\begin{aligned}
# \max_x \quad & \sum_{i, j} v_{ij} x_{ij} \\
# \text{subject to} \quad & \sum_{i, j} e_{ij} x_{ij} \le E && \text{the cloud} \\
# & \sum_{i \in U_k} \sum_j l_{ij} x_{ij} \le L && \text{the link of each cell } k \\
# & \sum_j x_{ij} \le 1, \quad x_{ij} \in \lbrace 0, 1 \rbrace && \text{each user } i
# \end{aligned}$$
#
# Its *LP relaxation* allows any $x_{ij}$ from 0 to 1. That is a linear program (LP), and its optimum is an upper bound.

# %%
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import cran_opt

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)

RATES, MAX_BITS, CLOUD, BITS = np.array([176, 336, 440, 552]) / 168, 5, 24.0, 26
SINR_DB = np.array([[12.0, 16.0, 9.0], [18.0, 8.0, 13.0], [10.0, 14.0, 20.0]])  # [cell, user of that cell]
PRBS = np.array([[5, 4, 3], [4, 6, 3], [3, 5, 4]])


def choices(sinr_db, n):
    """The value, effort and load of each choice of one user."""
    g, found = 10 ** (sinr_db / 10), []
    for b in range(int(np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)), MAX_BITS + 1):
        capacity = np.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-b))
        found += [(n * r, n * A * r * (B - 2 * np.log2(capacity - r)), n * b) for r in RATES if r < capacity]
    return found


network = [list(map(choices, sinr_db, prbs)) for sinr_db, prbs in zip(SINR_DB, PRBS, strict=True)]


def add_cell(block, users, domain, link=BITS):
    """One cell's variables and constraints, and what it is worth and costs. The cloud is not its concern."""
    table = {(i, j): choice for i, user in enumerate(users) for j, choice in enumerate(user)}
    block.x = pyo.Var(list(table), within=domain)
    block.rate, block.effort, block.bits = (
        pyo.Expression(expr=sum(choice[column] * block.x[at] for at, choice in table.items())) for column in range(3)
    )
    block.link = pyo.Constraint(expr=block.bits <= link)
    block.one_choice = pyo.Constraint(range(len(users)), rule=lambda block, i: sum(block.x[i, :]) <= 1)


def whole_model(cells, domain, cloud=CLOUD, link=BITS):
    m = pyo.ConcreteModel()
    m.cell = pyo.Block(range(len(cells)), rule=lambda block, k: add_cell(block, cells[k], domain, link))
    m.cloud = pyo.Constraint(expr=sum(m.cell[:].effort) <= cloud)
    m.sum_rate = pyo.Objective(expr=sum(m.cell[:].rate), sense=pyo.maximize)
    return m


def solve(model):
    return SolverFactory("highs").solve(model, rel_gap=0)


lp = whole_model(network, pyo.UnitInterval)
lp_bound, optimum = solve(lp).incumbent_objective, solve(whole_model(network, pyo.Binary)).incumbent_objective
print(f"LP bound {lp_bound:.3f}, optimum {optimum:.3f}")
for k, cell in lp.cell.items():
    shares = [f"{x.value:.2f} of user {i}'s choice {j}" for (i, j), x in cell.x.items() if 1e-6 < x.value < 1 - 1e-6]
    print(f"cell {k} has {pyo.value(cell.bits):.1f} bits, with {', '.join(shares)}")

# %% [markdown]
# The LP fills every link to the last bit with a fraction of a user. It does so once *in each cell*, so its error grows
# with the network.
#
# ## What a cell can really do
#
# Call a whole choice for each of a cell's users a *plan*, if it fits the link. A cell of three users has few enough
# plans to draw them all. The solid line is the most that a *mix of plans* can reach for each effort, which is the edge
# of their convex hull. The dashed line is the most that the LP believes the cell can reach.


# %% alt="One cell's plans as dots of rate against effort: the LP's line lies above the edge of their convex hull"
def plans(users, link=BITS):
    """The rate and effort of each plan."""
    totals = np.array(list(itertools.product(*([(0, 0, 0), *user] for user in users)))).sum(axis=1)
    return totals[totals[:, 2] <= link, :2]


rate, effort = plans(network[0]).T
budgets, prices = np.linspace(0, 30, 301), np.linspace(0, 3, 600)
hull = ((rate - np.outer(prices, effort)).max(axis=1) + np.outer(budgets, prices)).min(axis=1)
believed = [solve(whole_model(network[:1], pyo.UnitInterval, budget)).incumbent_objective for budget in budgets[::20]]
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
ax.plot(effort, rate, "o", markersize=4, label="plans")
ax.plot(budgets, hull, "k", label="mixes of plans")
ax.plot(budgets[::20], believed, "C1--", label="the LP: mixes of each user's choices")
ax.set(xlabel="effort of cell 0 (bit-iterations per channel use)", ylabel="its rate (bits per channel use)")
ax.set(xlim=(0, 30), ylim=(13, 28))
ax.legend(loc="upper left")
plt.show()

# %% [markdown]
# Each mix of plans is a point of the LP. The converse fails: the LP may mix a combination that overruns the link with
# one that leaves room, since only their average has to fit. That is the space between the two lines.
#
# ## A price on the cloud alone
#
# Only the cloud ties the cells together. Charge $\lambda \ge 0$ for effort in place of that constraint, as in lesson 5,
# and each cell is a small MILP of its own. With $P_k$ for the set of its plans, and $v(p)$ and $e(p)$ for the value and
# the effort of a plan $p$, every $\lambda$ gives an upper bound:
#
# $$d(\lambda) = \lambda E + \sum_k \max_{p \in P_k} \left(v(p) - \lambda e(p)\right)$$
#
# Let the cells take fractions, and each maximum can only rise. The lowest point of that higher curve is the LP bound,
# by LP duality. So the lowest point of $d$, the *cell bound*, is never above the LP bound.


# %% alt="Two bowls against the price of effort: that of whole cells lies below the LP's, and just above the optimum"
def best_plan(users, price, domain=pyo.Binary, link=BITS):
    """The rate and effort with which one cell answers a price."""
    m = pyo.ConcreteModel()
    add_cell(m, users, domain, link)
    m.profit = pyo.Objective(expr=m.rate - price * m.effort, sense=pyo.maximize)
    solve(m)
    return pyo.value(m.rate), pyo.value(m.effort)


def dual_value(price, domain):
    return price * CLOUD + sum(np.dot(best_plan(users, price, domain), [1, -price]) for users in network)


prices = np.linspace(0.1, 0.7, 9)
whole, fractional = (np.array([dual_value(p, domain) for p in prices]) for domain in (pyo.Binary, pyo.UnitInterval))
assert (optimum <= whole + 1e-6).all() and (whole <= fractional + 1e-6).all() and fractional.min() >= lp_bound - 1e-6
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
ax.plot(prices, fractional, "C1s--", label="cells may take fractions")
ax.plot(prices, whole, "ko-", label="cells solved whole")
ax.axhline(optimum, linestyle=":", label="optimum")
ax.set(xlabel="price of effort", ylabel="bound on the sum rate (bits per channel use)")
ax.legend()
plt.show()

# %% [markdown]
# ## The best price
#
# Give each plan $p$ of cell $k$ a weight $w_{kp} \ge 0$. The lowest point of $d$ is the optimum of this LP, which is
# called the *master*, and the best price is the multiplier of its first constraint:
#
# $$\max_w \sum_{k, p} v(p) w_{kp} \quad \text{subject to} \quad \sum_{k, p} e(p) w_{kp} \le E, \qquad
# \sum_p w_{kp} = 1 \text{ for each cell } k$$
#
# A real cell has too many plans to list. So start with the idle plan, solve the master, ask each cell for its best plan
# at the master's price, and add those. This is **column generation**. It ends when $d$ comes down to the master.


# %%
def cell_bound(cells, cloud=CLOUD, link=BITS):
    """The lowest d, and its price."""
    known = [[(0.0, 0.0)] for _ in cells]
    while True:
        m = pyo.ConcreteModel()
        m.w = pyo.Var(range(len(cells)), range(len(known[0])), within=pyo.NonNegativeReals)
        m.one_plan = pyo.Constraint(range(len(cells)), rule=lambda m, k: sum(m.w[k, :]) == 1)
        m.cloud = pyo.Constraint(expr=sum(known[k][p][1] * m.w[k, p] for k, p in m.w) <= cloud)
        m.sum_rate = pyo.Objective(expr=sum(known[k][p][0] * m.w[k, p] for k, p in m.w), sense=pyo.maximize)
        price = abs(solve(m).solution_loader.get_duals()[m.cloud])
        for own, users in zip(known, cells, strict=True):
            own.append(best_plan(users, price, link=link))
        bound = price * cloud + sum(np.dot(own[-1], [1, -price]) for own in known)
        if bound <= pyo.value(m.sum_rate) + 1e-6:
            return bound, price


bound, price = cell_bound(network)
print(f"the best price is {price:.4f}")
for name, value in (("LP bound", lp_bound), ("cell bound", bound)):
    print(f"{name:10} {value:.3f}, which is {value / optimum - 1:.1%} above the optimum")
assert optimum <= bound < optimum + (lp_bound - optimum) / 4

# %% [markdown]
# The master has one row for each cell and one for the cloud. So at a vertex at most *one* cell mixes plans, however
# many cells there are, and what is left of the gap comes from that one cell.
#
# ## Check against the library
#
# The library counts in Mbps, where a unit of rate or effort is 0.168 and a bit is 0.336.

# %%
user = np.repeat(np.arange(PRBS.size), PRBS.ravel())
instance = cran_opt.Instance(
    cell=user // 3, operator=0 * user, user=user, sinr_db=SINR_DB.ravel()[user], operators=["A"], idle="any",
    rates=RATES, max_bits=MAX_BITS, cloud_mbips=0.168 * CLOUD, fronthaul_mbps=0.336 * BITS,
)  # fmt: skip
result = cran_opt.solve(instance, "exact")
print(f"exact: {result.objective / 0.168:.3f}, {result.status}")
assert abs(result.objective / 0.168 - optimum) < 1e-6

# %% [markdown]
# ## Exercises
#
# 1. Widen the links to 100 bits, so that they never bind. Which bound is tighter now, and why?
# 2. A plan's *loss* is how far $v(p) - \lambda e(p)$ falls short of the best in its cell. Show that no allocation is
#    worth more than $d(\lambda)$ less the losses of its plans. Use that to prove the optimum from a few plans.
# 3. Repeat the network 4 times, with 4 times the cloud. What becomes of each bound's relative gap?
#
# ## Further reading
#
# - The [MOSEK Modeling Cookbook](https://docs.mosek.com/modeling-cookbook/intro.html) treats LP duality and
#   mixed-integer models. In other books, the master goes by the name of Dantzig-Wolfe decomposition.
# - [The fast solvers](../internals/fast-solvers.md) shows how `exact` solves cells whole by dynamic programming, and
#   then searches as in exercise 2.
