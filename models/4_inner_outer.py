# %% [markdown]
# # 4. Inner and outer programs
#
# **The problem is not convex. How can convex programs still find its optimum, and prove it?**
#
# | Symbol | Meaning |
# | --- | --- |
# | $g$ | The ratio of signal to interference and noise (SINR) on one block of spectrum, a PRB. |
# | $r$, $b$ | Its rate in bits per channel use, and its quantisation bits per sample. We choose both. |
# | $t(b)$, $u$ | Its capacity with $b$ bits, and the margin $u = t(b) - r$. |
# | $\chi$ | The effort of decoding it, in bit-iterations per channel use. |
# | $\kappa$ | The quantiser's constant, $\sqrt{3} \pi / 2$. |
# | $A$, $B$, $c$ | The decoder's constants: $A = 0.431$, $B = 1.737$ and $c = 2A / \ln 2$. |
# | $b_{\min}$ | The fewest bits that the paper allows. From there on, $t$ is concave. |
# | $s$ | The number of a PRB. A subscript $s$ marks what belongs to it. |
# | $E$, $L$ | The budget of decoding effort, and the bits that fit on the fronthaul link. |
# | $R_{\min}$, $R_{\max}$ | The lowest and the highest rate that LTE offers, 16/168 and 712/168. |
# | relentr, entr, logistic | The functions $x \ln(x / y)$, $-x \ln x$ and $\ln(1 + e^x)$, which CVXPY knows. |
#
# The problem is that of lesson 2:
#
# $$\begin{aligned}
# \max_{r, b} \quad & \sum_s r_s \\
# \text{subject to} \quad & \sum_s \chi_s(r_s, b_s) \le E, \qquad \sum_s b_s \le L \\
# & r_s < t_s(b_s), \qquad b_s \ge b_{\min, s}, \qquad R_{\min} \le r_s \le R_{\max}
# \end{aligned}$$
#
# A convex program needs the effort convex and the capacity concave. Lesson 2 left two terms that bend the wrong way.
# They are underlined here, and each is a function of one variable:
#
# $$\chi = A B r + c \cdot \mathrm{relentr}(r, u) + c \cdot \underline{\mathrm{entr}(r)}$$
#
# $$t(b) \ln 2 = \ln(1 + g) + \underline{\mathrm{logistic}(\ln \kappa - b \ln 4)} -
# \mathrm{logistic}(\ln(\kappa (1 + g)) - b \ln 4)$$
#
# Put a line in place of each, and the model is an exponential-cone program. Which line decides what it means.
#
# | Line | Effort | Capacity | Feasible set | Its optimum is |
# | --- | --- | --- | --- | --- |
# | Tangent | overstated | understated | **inner**: a restriction | a feasible point, so a lower bound |
# | Secant over a box | understated | overstated | **outer**: a relaxation | an upper bound for that box |

# %% alt="The two wrong-way terms, each between a tangent on one side and a secant on the other"
import heapq

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cran_opt
from cran_opt.formulations import RelaxedModel, UniformModel

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)
LN2, LN4 = np.log(2), np.log(4)
C = 2 * A / LN2

# Each curve with its derivative. A line is a slope and an intercept.
ENTROPY = (lambda r: -r * np.log(r), lambda r: -1 - np.log(r))
NOISE = (lambda b: np.log1p(KAPPA * 4.0**-b), lambda b: -LN4 / (1 + 4.0**b / KAPPA))


def tangent(curve, at):
    f, derivative = curve
    return np.array([derivative(at), f(at) - derivative(at) * at])


def secant(curve, low, high):
    f, _ = curve
    slope = (f(high) - f(low)) / (high - low)
    return np.array([slope, f(low) - slope * low])


_, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for ax, curve, x, at in ((axes[0], ENTROPY, np.linspace(0.1, 3), 1.2), (axes[1], NOISE, np.linspace(2, 5), 2.8)):
    ax.plot(x, curve[0](x), "k")
    ax.plot(x, np.polyval(tangent(curve, at), x), "--", label="tangent: inner")
    ax.plot(x, np.polyval(secant(curve, x[0], x[-1]), x), "-.", label="secant: outer")
    ax.legend()
axes[0].set(xlabel="rate r", ylabel="entr(r), which adds to effort")
axes[1].set(xlabel="bits b", ylabel="first logistic, which adds to capacity")
plt.show()

# %% [markdown]
# ## One program for both
#
# Two PRBs share 7 bits and an effort budget of 2. Call the two lines $\tilde e$ and $\tilde n$. A *box* gives each rate
# and each number of bits an interval.
#
# $$\begin{aligned}
# \max_{(r, b) \in \text{box}, \; u} \quad & \sum_s r_s \\
# \text{subject to} \quad & \sum_s \left(A B r_s + c \cdot \mathrm{relentr}(r_s, u_s) + c \cdot \tilde e_s(r_s)\right)
# \le E, \qquad \sum_s b_s \le L \\
# & (r_s + u_s) \ln 2 \le \ln(1 + g_s) + \tilde n_s(b_s) - \mathrm{logistic}(\ln(\kappa (1 + g_s)) - b_s \ln 4)
# \end{aligned}$$
#
# The lines and the box are *parameters*. A parameter times a variable obeys CVXPY's rules for parametrised programs
# (DPP), so the model compiles once and later solves only refill numbers.

# %%
sinr_db = np.array([6.0, 14.0])
g = 10 ** (sinr_db / 10)
b_min = np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)
WHOLE_BOX = np.array([[[16 / 168] * 2, b_min], [[712 / 168] * 2, 7 - b_min[::-1]]])  # [low or high, r or b, PRB]

r, b, u = cp.Variable(2), cp.Variable(2), cp.Variable(2)
entropy_line, noise_line, low, high = (cp.Parameter((2, 2)) for _ in range(4))
entropy = cp.multiply(entropy_line[0], r) + entropy_line[1]
noise = cp.multiply(noise_line[0], b) + noise_line[1]
program = cp.Problem(
    cp.Maximize(cp.sum(r)),
    [
        cp.sum(A * B * r + C * cp.rel_entr(r, u) + C * entropy) <= 2,
        r + u <= (np.log(1 + g) + noise - cp.logistic(np.log(KAPPA * (1 + g)) - LN4 * b)) / LN2,
        cp.sum(b) <= 7,
        cp.vstack([r, b]) >= low,
        cp.vstack([r, b]) <= high,
    ],
)
assert program.is_dcp(dpp=True)


def inner(r0, b0):
    low.value, high.value = WHOLE_BOX
    entropy_line.value, noise_line.value = tangent(ENTROPY, r0), tangent(NOISE, b0)
    return program.solve(cp.CLARABEL)


def outer(box):
    low.value, high.value = box
    entropy_line.value, noise_line.value = secant(ENTROPY, *box[:, 0]), secant(NOISE, *box[:, 1])
    return program.solve(cp.CLARABEL)


# %% [markdown]
# ## From below: the convex-concave procedure
#
# Solve the inner program, move the tangents to its solution, and repeat. A tangent is exact where it touches, so the
# last solution is still feasible, and the value can only rise. Every step is a usable answer.

# %%
lower = [inner(np.array([0.2, 0.2]), np.array([3.5, 3.5]))]
for _ in range(14):
    lower.append(inner(r.value, b.value))
print("values", np.round(lower[:6], 4), "...", round(lower[-1], 4))
print("rates", r.value.round(2), "bits", b.value.round(2))
assert np.diff(lower).min() > -1e-6

# %% [markdown]
# ## From above: branch and bound
#
# The steps have stopped, but lesson 3 showed that they can stop short. The outer program gives a ceiling. It is loose
# on the whole box, but halving an interval quarters the secant's error. So keep a heap of boxes, take the one with the
# highest bound, and halve it where the secant is furthest from its curve. The top of the heap is always a true bound.


# %% alt="The inner values rise and the outer bounds fall towards the same optimum"
def secant_error(curve, low, high):
    middle = (low + high) / 2
    return np.abs(curve[0](middle) - (curve[0](low) + curve[0](high)) / 2)


heap, upper = [(-outer(WHOLE_BOX), 0, WHOLE_BOX)], []
while -heap[0][0] > lower[-1] * 1.001:
    bound, _, box = heapq.heappop(heap)
    upper.append(-bound)
    errors = np.array([secant_error(ENTROPY, *box[:, 0]), secant_error(NOISE, *box[:, 1])])
    kind, prb = np.unravel_index(errors.argmax(), errors.shape)
    for end in (0, 1):
        half = box.copy()
        half[end, kind, prb] = box[:, kind, prb].mean()
        heapq.heappush(heap, (-outer(half), 2 * len(upper) + end, half))  # an infeasible box has the bound -inf
upper.append(-heap[0][0])
print(f"the optimum is between {lower[-1]:.4f} and {upper[-1]:.4f}, after {len(upper) - 1} splits")

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(lower, "o-", label="inner: feasible values")
ax.plot(upper, "s-", label="outer: upper bounds")
ax.set(xlabel="steps or splits", ylabel="sum rate (bits per channel use)")
ax.legend()
plt.show()

# %% [markdown]
# Branching takes a number of boxes that can grow exponentially with the PRBs. Lesson 5 finds a bound that does not.
#
# ## Problem (43), and maximising a convex function
#
# The paper's Algorithm 4 fixes the rates and chooses only the bits. Then the effort is convex as it stands, and just
# the capacity needs a tangent. Give each of our PRBs its own operator, who pays 1 for a unit of effort and 0.3 for a
# bit. The objective (43a) is the operators' revenue, now a constant, plus their bills times $v_{InP} - v$. Here
# $v_{InP}$ is the weight that the objective gives to the provider's profit, and $v$ the weight that it gives to theirs:
#
# $$\begin{aligned}
# \max_b \quad & \sum_s r_s + (v_{InP} - v) \sum_s \left(0.3 b_s + \chi_s(r_s, b_s)\right) \\
# \text{subject to} \quad & \sum_s \chi_s(r_s, b_s) \le E, \qquad \sum_s b_s \le L, \qquad r_s < t_s(b_s), \qquad
# b_s \ge b_{\min, s}
# \end{aligned}$$
#
# - If the operators count for more, we *minimise* the bill. That is a convex problem, so the steps end at its optimum.
# - If the provider counts for more, we *maximise* a convex function. **Frank-Wolfe** replaces the effort in the
#   objective by its tangent, which lies below it, so each step gains. It ends on the boundary, perhaps at a local peak.

# %% alt="Contours of the bill over the feasible bits: minimising ends inside, and Frank-Wolfe in two corners"
rate, BITS, CLOUD = np.array([1.2, 3.0]), 9, 3.5


def margin(bits):
    return np.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-bits)) - rate


def effort(bits):
    return A * B * rate - C * rate * np.log(np.maximum(margin(bits), 1e-9))


def solve_43(lead, bits, steps=8):
    """The bits at each step, for lead = v_InP - v."""
    gradient = cp.Parameter(2)
    chi = A * B * rate - C * cp.multiply(rate, cp.log(u))
    bill = 0.3 * cp.sum(b) + (cp.sum(chi) if lead <= 0 else gradient @ b)
    constraints = [
        cp.sum(chi) <= CLOUD,  # (43b)
        cp.sum(b) <= BITS,  # (43c)
        rate + u <= (np.log(1 + g) + noise - cp.logistic(np.log(KAPPA * (1 + g)) - LN4 * b)) / LN2,  # (43d)
        b >= b_min,  # (43e)
    ]
    problem, path = cp.Problem(cp.Maximize(lead * bill), constraints), [np.array(bits)]
    for _ in range(steps):
        q = KAPPA * (1 + g) * 4.0 ** -path[-1]
        gradient.value = -C * rate / margin(path[-1]) * 2 * g * q / ((1 + q) * (1 + g + q))
        noise_line.value = tangent(NOISE, path[-1])
        problem.solve(cp.CLARABEL)
        path.append(b.value)
    return np.array(path)


def bill(bits):
    return (0.3 * bits + effort(bits)).sum(axis=-1)


runs = [("least bill", -1, [3.0, 4.2]), ("Frank-Wolfe", 1, [2.8, 5.5]), ("Frank-Wolfe again", 1, [4.3, 4.2])]
paths = [solve_43(lead, start) for _, lead, start in runs]

grid = np.stack(np.meshgrid(np.linspace(2, 5.8, 300), np.linspace(3, 7.2, 300)), axis=-1)
feasible = (effort(grid).sum(axis=-1) <= CLOUD) & (grid.sum(axis=-1) <= BITS)
figure, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
shades = ax.contourf(*grid.transpose(2, 0, 1), np.ma.masked_where(~feasible, bill(grid)), 10, cmap="Blues", alpha=0.6)
figure.colorbar(shades, label="bill, where feasible")
for (name, _, _), path, style in zip(runs, paths, ("ko-", "C1s--", "C5^:"), strict=True):
    print(f"{name:18} bits {path[-1].round(2)}, bill {bill(path[-1]):.4f}")
    ax.plot(*path.T, style, markevery=[-1], markersize=9, label=name)
ax.set(xlabel="bits of the 6 dB PRB", ylabel="bits of the 14 dB PRB", xlim=(1.85, 6))
ax.legend(title="a marker is where it ends")
plt.show()

# %% [markdown]
# ## Check against the library
#
# `RelaxedModel` and `UniformModel` are these programs for any network, and `climb` takes the steps. They count in
# Mbps: a unit of rate or effort is 0.168, and a bit is 0.336, so our 0.3 for a bit is a price of 0.15.

# %%
operators = [cran_opt.Operator(name, fronthaul_price=0.15) for name in "AB"]
network = cran_opt.Instance(
    cell=[0, 0], operator=[0, 0], sinr_db=sinr_db, operators=operators, cloud_mbips=2 * 0.168, fronthaul_mbps=7 * 0.336
)
climbed = RelaxedModel(network).climb().objectives[-1] / 0.168
print(f"sum rate: ours {lower[-1]:.4f}, the library's {climbed:.4f}")
assert abs(climbed - lower[-1]) < 1e-4

for (name, lead, start), path in zip(runs, paths, strict=True):
    priced = network.replace(
        operator=[0, 1], provider_weight=1 + lead, cloud_mbips=CLOUD * 0.168, fronthaul_mbps=BITS * 0.336
    )
    model = UniformModel(priced, rate[:, None])
    model.move_to(np.array(start)[:, None])
    ours, theirs = rate.sum() + lead * bill(path[-1]), model.climb().objectives[-1] / 0.168
    print(f"(43a), {name}: ours {ours:.4f}, the library's {theirs:.4f}")
    assert abs(ours - theirs) < 1e-4

# %% [markdown]
# ## Exercises
#
# 1. The first problem is feasible. Find tangents for which the solver says "infeasible". What has it proven?
# 2. Centre a box on the optimum and halve its width again and again. How fast does the outer bound close in?
#
# ## Further reading
#
# - Lipp and Boyd, [Variations and extension of the convex-concave
#   procedure](https://doi.org/10.1007/s11081-015-9294-x), also show how to start from a point that is not feasible.
# - CVXPY's page on [parametrised programs](https://www.cvxpy.org/tutorial/dpp/index.html) says when a model compiles
#   only once.
# - [The cone models](../internals/conic.md) describes the same steps on a whole network.
