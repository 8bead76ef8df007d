# %% [markdown]
# # 3. Is the effort convex?
#
# **The paper's Theorem 1 says that effort is jointly convex in rate and bits. Is it, and does it matter?**
#
# | Symbol | Meaning |
# | --- | --- |
# | $g$ | The ratio of signal to interference and noise (SINR) on one block of spectrum, a PRB. |
# | $r$, $b$ | Its rate in bits per channel use, and its quantisation bits per sample. We choose both. |
# | $t(b)$, $u$ | Its capacity with $b$ bits, and the margin $u = t(b) - r$. |
# | $\chi$ | The effort of decoding it, in bit-iterations per channel use. |
# | $A$, $B$, $c$ | The decoder's constants: $A = 0.431$, $B = 1.737$ and $c = 2A / \ln 2$. |
# | $b_{\min}$ | The fewest bits that the paper allows. From there on, $t$ is concave. |
# | $R_{\min}$ | The lowest rate that LTE offers, 16/168. |
#
# Lesson 1 gave the effort as
#
# $$\chi(r, b) = A B r - c r \ln u$$
#
# If the theorem holds for $b \ge b_{\min}$, every local optimum of the relaxed problem is global. Before reading a
# proof, test the claim: a convex function is never above its chord.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cran_opt

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)
LN2, LN4 = np.log(2), np.log(4)
C = 2 * A / LN2
R_MIN, R_MAX = 16 / 168, 712 / 168


def capacity(g, b):
    return np.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-b))


def effort(g, r, b):
    return A * B * r - C * r * np.log(capacity(g, b) - r)


chord = (effort(100, 0.1, 3) + effort(100, 0.7, 4)) / 2
middle = effort(100, 0.4, 3.5)
print(f"midpoint of the chord {chord:.6f}, function there {middle:.6f}")
assert middle > chord

# %% [markdown]
# At 20 dB, $b_{\min}$ is 3, so both ends are allowed. Three evaluations refute the theorem.
#
# ## The true Hessian
#
# Differentiate twice, remembering that $r$ appears both outside the logarithm and inside it. A subscript marks a
# partial derivative, and $t'$ and $t''$ are the derivatives of the capacity:
#
# $$\chi_{rr} = c \frac{r + 2u}{u^2}, \qquad \chi_{rb} = -c t' \frac{r + u}{u^2}, \qquad
# \chi_{bb} = c r \frac{t'^2 - u t''}{u^2}$$
#
# The paper's (52)-(54) have $r$ where these have $r + 2u$ and $r + u$: the product rule's other terms are missing.
# Finite differences settle who is right.


# %%
def slopes(g, b):
    """t'(b) and t''(b)."""
    q = KAPPA * (1 + g) * 4.0**-b
    first = 2 * g * q / ((1 + q) * (1 + g + q))
    return first, -LN4 * first * (1 + g - q * q) / ((1 + q) * (1 + g + q))


def hessian(g, r, b, as_printed=False):
    u, (t1, t2) = capacity(g, b) - r, slopes(g, b)
    lost = 0 if as_printed else u
    return C / u**2 * np.array([[r + 2 * lost, -t1 * (r + lost)], [-t1 * (r + lost), r * (t1**2 - u * t2)]])


def differences(f, x, h=1e-4):
    steps = h * np.eye(2)
    rows = [[f(x + i + j) - f(x + i - j) - f(x - i + j) + f(x - i - j) for j in steps] for i in steps]
    return np.array(rows) / (4 * h * h)


numeric = differences(lambda x: effort(100, *x), np.array([0.4, 3.5]))
for name, matrix in (
    ("finite differences", numeric),
    ("ours", hessian(100, 0.4, 3.5)),
    ("as printed", hessian(100, 0.4, 3.5, as_printed=True)),
):
    print(f"{name:19} eigenvalues {np.linalg.eigvalsh(matrix).round(4)}")
assert np.allclose(numeric, hessian(100, 0.4, 3.5), atol=1e-5)

# %% [markdown]
# ## Where convexity fails
#
# From $b_{\min}$ on, $t'' \le 0$, so both diagonal entries are positive: $\chi$ is convex in $r$ alone and in $b$
# alone. That is not enough. The determinant is also non-negative only where
#
# $$r (r + 2u) |t''| \ge u t'^2$$
#
# This fails at low rates, and near the inflection of $t$, where $t''$ vanishes.

# %% alt="Maps of rate against bits at three SINRs: convexity fails at few bits and low rates, and more so at high SINR"
_, axes = plt.subplots(1, 3, figsize=(9.5, 3.5), layout="constrained", sharey=True)
for ax, db in zip(axes, (8.75, 15.185, 26), strict=True):
    g = 10 ** (db / 10)
    b_min = np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)
    b, r = np.meshgrid(np.linspace(b_min, b_min + 3, 300), np.linspace(R_MIN, R_MAX, 300))
    u, (t1, t2) = capacity(g, b) - r, slopes(g, b)
    convex = np.ma.masked_where(u <= 0, -r * (r + 2 * u) * t2 - u * t1**2)
    ax.contourf(b, r, convex, [-np.inf, 0, np.inf], colors=["#FF800E", "#DCEBF7"])
    ax.plot(b[0], capacity(g, b[0]), "k", label="capacity t(b)")
    ax.set(title=f"{db:.0f} dB", xlabel="bits b", ylim=(R_MIN, R_MAX))
axes[0].fill([], [], "#DCEBF7", label="convex")
axes[0].fill([], [], "#FF800E", label="not convex")
axes[0].set_ylabel("rate r")
axes[0].legend(loc="upper left", fontsize=9)
plt.show()

# %% [markdown]
# Good allocations usually run near the capacity, outside the orange. That is why the paper's algorithms mostly work.
# To see them fail, starve both resources.
#
# ## The twins
#
# Two identical PRBs at 15.185 dB share 4.6 bits and have no cloud: their efforts must sum to at most zero. In a convex
# problem, the average of an optimum and its mirror image is optimal too, so an even split would be best. With the
# subscripts 1 and 2 for the twins, the program is
#
# $$\begin{aligned}
# \max_{r, b} \quad & r_1 + r_2 \\
# \text{subject to} \quad & \chi(r_1, b_1) + \chi(r_2, b_2) \le 0, \qquad b_1 + b_2 \le 4.6 \\
# & R_{\min} \le r_s < t(b_s), \qquad b_s \ge b_{\min} = 2 \qquad \text{for } s = 1, 2
# \end{aligned}$$
#
# Here is a local solver. It writes the model in the atoms of lesson 2, with tangents for the two terms that bend the
# wrong way, then solves, moves the tangents to the solution, and repeats until the gain vanishes.

# %%
g = 10**1.5185


def local_solution(r0, b0):
    r0, b0, values = np.array(r0), np.array(b0), [-np.inf]
    while True:
        r, b, u = cp.Variable(2), cp.Variable(2), cp.Variable(2)
        noise = np.log1p(KAPPA * 4.0**-b0) - cp.multiply(LN4 / (1 + 4.0**b0 / KAPPA), b - b0)
        entropy = r0 - cp.multiply(1 + np.log(r0), r)
        constraints = [
            cp.sum(A * B * r + C * cp.rel_entr(r, u) + C * entropy) <= 0,
            r + u <= (np.log(1 + g) + noise - cp.logistic(np.log(KAPPA * (1 + g)) - LN4 * b)) / LN2,
            cp.sum(b) <= 4.6,
            b >= 2,
            r >= R_MIN,
        ]
        values.append(cp.Problem(cp.Maximize(cp.sum(r)), constraints).solve(cp.CLARABEL))
        r0, b0 = r.value, b.value
        if values[-1] - values[-2] < 1e-6:
            return r0, b0


even = local_solution([1.0, 1.0], [2.3, 2.3])
uneven = local_solution([0.8, 1.2], [2.1, 2.5])
for name, (r, b) in (("even start", even), ("uneven start", uneven)):
    print(f"{name:13} rates {r.round(2)}, bits {b.round(2)}, {0.168 * r.sum():.6f} Mbps")
assert uneven[0].sum() > 1.01 * even[0].sum()

# %% [markdown]
# To see the whole landscape, fix the split of the bits. What remains is convex in the rates, with the exact form of
# lesson 1, so each point of this curve is a true maximum.

# %% alt="Best sum rate against the first twin's bits: a valley with the even split at the bottom"
t = cp.Parameter(2, nonneg=True)
r = cp.Variable(2)
total_effort = cp.sum(A * B * r - C * (cp.multiply(t, cp.log(t - r)) + cp.entr(t - r)))
best_rates = cp.Problem(cp.Maximize(0.168 * cp.sum(r)), [total_effort <= 0, r >= R_MIN])


def best_for(split):
    t.value = capacity(g, np.array([split, 4.6 - split]))
    return best_rates.solve(cp.CLARABEL, ignore_dpp=True)


splits = np.linspace(2, 2.6, 25)
_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(splits, [best_for(split) for split in splits], "k")
ax.plot(even[1][0], 0.168 * even[0].sum(), "o", markersize=9, label="from the even start")
ax.plot(uneven[1][0], 0.168 * uneven[0].sum(), "s", markersize=9, label="from the uneven start")
ax.set(xlabel="bits of the first twin (the second has the rest of 4.6)", ylabel="best sum rate (Mbps)")
ax.legend(loc="upper center")
plt.show()

# %% [markdown]
# The even split satisfies the optimality conditions, and it is the *worst* split. A solver that stops there and calls
# its value an upper bound on the discrete problem has proven nothing.
#
# ## Check against the library
#
# `conic` takes the same steps and breaks ties, and calls its answer optimal only if a bound agrees. `relaxed` also
# branches, and so can prove it.

# %%
twins = cran_opt.Instance(
    cell=[0, 0], operator=[0, 0], sinr_db=[15.185] * 2, operators=["A"], cloud_mbips=0, fronthaul_mbps=4.6 * 0.336
)
for method in ("conic", "relaxed"):
    result = cran_opt.solve(twins, method)
    print(f"{method:8} {result.status:9} {result.objective:.5f} Mbps, bound {result.bound:.4f}")
    assert abs(result.objective - 0.168 * uneven[0].sum()) < 1e-5

# %% [markdown]
# ## Exercises
#
# 1. The first counterexample has negative efforts. Would flooring the effort at zero rescue the theorem? Try
#    $g = 7.5$ between $(r, b) = (0.4, 2)$ and $(0.6, 2.5)$.
# 2. Show that $\chi$ is convex wherever the margin is small enough, and find how small at $g = 100$, $b = 3$.
#
# ## Further reading
#
# - Read the proof of Theorem 1 in the appendix of [Ha and Le](https://doi.org/10.1109/ACCESS.2017.2754461), and find
#   the missing terms.
# - [The claims](../../validation/claims.md) has a counterexample to Theorem 2, which rests on Theorem 1.
# - [The fast solvers](../internals/fast-solvers.md) shows how `relaxed` finds the global optimum all the same.
