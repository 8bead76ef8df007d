# %% [markdown]
# # 2. What CVXPY accepts
#
# **Why does CVXPY reject the model as printed, and what is the nearest model that it accepts?**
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
#
# We maximise the sum of the rates, within the cloud and the link. This is the paper's *relaxed* problem (21):
#
# $$\begin{aligned}
# \max_{r, b} \quad & \sum_s r_s \\
# \text{subject to} \quad & \sum_s \chi_s(r_s, b_s) \le E, \qquad \sum_s b_s \le L \\
# & r_s < t_s(b_s), \qquad b_s \ge b_{\min, s}, \qquad R_{\min} \le r_s \le R_{\max}
# \end{aligned}$$
#
# Each PRB's bits set its capacity and its decoding effort (lesson 1):
#
# $$t(b) = \log_2\left(1 + \frac{g}{1 + \kappa (1 + g) 4^{-b}}\right), \qquad \chi = A r (B - 2 \log_2 u), \qquad
# u = t(b) - r$$
#
# A convex program needs $t$ concave and $\chi$ convex. CVXPY does not test for that. It follows the rules of
# disciplined convex programming (DCP): it knows the curvature of its *atoms*, and of their sums and monotone
# compositions, and calls everything else unknown. Type the formulas as printed, for one PRB:

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cran_opt
from cran_opt.formulations import RelaxedModel

plt.style.use("tableau-colorblind10")
KAPPA, A, B = np.sqrt(3) * np.pi / 2, 1 / np.log2(5), np.log2(10 / 3)
LN2, LN4 = np.log(2), np.log(4)

g = 10.0
r, b, u = cp.Variable(), cp.Variable(), cp.Variable()
t_printed = cp.log(1 + g / (1 + KAPPA * (1 + g) * cp.exp(-LN4 * b))) / LN2
chi_printed = A * r * (B - 2 * cp.log(u) / LN2)
try:
    cp.Problem(cp.Maximize(r), [r + u <= t_printed, chi_printed <= 3, b <= 4]).solve(cp.CLARABEL)
except cp.DCPError as error:
    print(str(error).partition(".")[0])

# %% [markdown]
# The capacity divides by an expression, and the effort multiplies two. No rule covers either. A refusal may mean that
# we wrote a convex function badly, or that it is not convex. Rewriting in atoms shows which.
#
# ## Two identities
#
# Three atoms will do:
#
# | Atom | Formula | Curvature |
# | --- | --- | --- |
# | `logistic(x)` | $\ln(1 + e^x)$ | convex |
# | `rel_entr(x, y)` | $x \ln(x / y)$ | convex in both together |
# | `entr(x)` | $-x \ln x$ | concave |
#
# Put the capacity's fraction over one denominator, and $1 + g$ factors out of the top:
#
# $$t(b) \ln 2 = \ln(1 + g) + \mathrm{logistic}(\ln \kappa - b \ln 4) -
# \mathrm{logistic}(\ln (\kappa (1 + g)) - b \ln 4)$$
#
# In the effort, add and subtract $r \ln r$. With $c = 2A / \ln 2$:
#
# $$\chi = A B r + c \cdot \mathrm{relentr}(r, u) + c \cdot \mathrm{entr}(r)$$
#
# Both are exact. Each has one term that bends the right way, and one that bends the wrong way.

# %% alt="Capacity and effort, each as the sum of a term that bends the right way and one that bends the wrong way"
C = 2 * A / LN2
t_right = (np.log(1 + g) - cp.logistic(np.log(KAPPA * (1 + g)) - LN4 * b)) / LN2
t_wrong = cp.logistic(np.log(KAPPA) - LN4 * b) / LN2
chi_right = A * B * r + C * cp.rel_entr(r, u)
chi_wrong = C * cp.entr(r)


def trace(expression, points):
    curve = []
    for r.value, b.value in points:
        u.value = t_printed.value - r.value
        curve.append(expression.value)
    return np.array(curve)


bits, rates = np.linspace(0, 6, 80), np.linspace(0.01, 3.15, 80)
_, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for ax, x, points, printed, right, wrong in (
    (axes[0], bits, [(0.1, at) for at in bits], t_printed, t_right, t_wrong),
    (axes[1], rates, [(at, 4) for at in rates], chi_printed, chi_right, chi_wrong),
):
    assert np.allclose(trace(printed, points), trace(right + wrong, points))
    ax.plot(x, trace(printed, points), "k", label="as printed: the sum")
    ax.plot(x, trace(right, points), "--", label=f"right way: {right.curvature.lower()}")
    ax.plot(x, trace(wrong, points), "-.", label=f"wrong way: {wrong.curvature.lower()}")
    ax.legend()
axes[0].set(xlabel="bits b", ylabel="capacity at 10 dB (bits per channel use)")
axes[1].set(xlabel="rate r (bits per channel use)", ylabel="effort at 10 dB and 4 bits")
plt.show()

# %% [markdown]
# ## Rejected and accepted, side by side
#
# The wrong-way terms have one variable each. Freeze that variable, or replace the term by a line, and the rules are
# satisfied. The lines here are tangents at $b_0$ and $r_0$.


# %%
def noise_tangent(b, b0):
    """The tangent of logistic(ln kappa - b ln 4), which lies under it."""
    return np.log1p(KAPPA * 4.0**-b0) - cp.multiply(LN4 / (1 + 4.0**b0 / KAPPA), b - b0)


def entr_tangent(r, r0):
    """The tangent of entr(r), which lies over it."""
    return r0 - cp.multiply(1 + np.log(r0), r)


forms = [
    ("capacity as printed", t_printed, "exact"),
    ("capacity in atoms", t_right + t_wrong, "exact"),
    ("capacity with a tangent", t_right + noise_tangent(b, 4) / LN2, "never too high"),
    ("effort as printed", chi_printed, "exact"),
    ("effort in atoms", chi_right + chi_wrong, "exact"),
    ("effort, rate fixed at 2", A * 2 * (B - 2 * cp.log(u) / LN2), "exact"),
    ("effort, capacity fixed at 3", A * B * r - C * (3 * cp.log(3 - r) + cp.entr(3 - r)), "exact"),
    ("effort with a tangent", chi_right + C * entr_tangent(r, 2), "never too low"),
]
for name, expression, fidelity in forms:
    print(f"{name:29} {'accepted' if expression.is_dcp() else 'REJECTED':10} {fidelity}")

# %% [markdown]
# The two refusals differ. The capacity *is* concave for $b \ge b_{\min}$, but not below, and DCP cannot use a bound
# on $b$ to settle a curvature. The effort is not convex in $(r, b)$, as lesson 3 shows, so no cleverness will help.
#
# ## The model in atoms
#
# Three PRBs share a link of 11 bits and an effort budget of 6. The margin gets its own variable, with
# $r + u \le t(b)$: since more margin never costs effort, the inequality loses nothing. Write $\tilde e$ for the
# tangent of entr, $\tilde n$ for that of the first logistic, and $x$ for $\ln(\kappa (1 + g)) - b \ln 4$. The budget of
# effort and the capacity become these convex constraints, and the rest of the program stays as it was:
#
# $$\sum_s \left(A B r_s + c \cdot \mathrm{relentr}(r_s, u_s) + c \cdot \tilde e(r_s)\right) \le E, \qquad
# (r_s + u_s) \ln 2 \le \ln(1 + g_s) + \tilde n(b_s) - \mathrm{logistic}(x_s)$$

# %%
sinr_db = np.array([4.0, 9.0, 15.0])
g = 10 ** (sinr_db / 10)
b_min = np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)
r0, b0 = np.array([1.0, 2.0, 3.0]), np.array([3.0, 4.0, 4.0])
r, b, u = cp.Variable(3), cp.Variable(3), cp.Variable(3)
x = np.log(KAPPA * (1 + g)) - LN4 * b


def program(rel_entr, logistic, cones=()):
    """The model, given what stands for rel_entr(r, u) and for logistic(x)."""
    constraints = [
        cp.sum(A * B * r + C * rel_entr + C * entr_tangent(r, r0)) <= 6,  # (17b)
        r + u <= (np.log(1 + g) + noise_tangent(b, b0) - logistic) / LN2,  # (17c)
        cp.sum(b) <= 11,  # (17d)
        b >= b_min,  # (17e)
        r >= 16 / 168,  # (20)
        r <= 712 / 168,
    ]
    return cp.Problem(cp.Maximize(cp.sum(r)), [*constraints, *cones])


in_atoms = program(cp.rel_entr(r, u), cp.logistic(x))
print(f"sum rate {in_atoms.solve(cp.CLARABEL):.4f}, rates {r.value.round(2)}, bits {b.value.round(2)}")

# %% [markdown]
# ## The same model in cones
#
# A solver never sees an atom. It sees linear constraints and one curved set, the **exponential cone**:
#
# $$K = \mathrm{closure} \lbrace (x, y, z) : y e^{x / y} \le z, y > 0 \rbrace$$
#
# A new variable stands for each atom. For `rel_entr`, divide $a \ge r \ln(r / u)$ by $r$ and exponentiate. That takes
# one cone:
#
# $$r e^{-a / r} \le u \iff (-a, r, u) \in K$$
#
# For `logistic`, $w \ge \ln(1 + e^x)$ says that $e^{-w} + e^{x - w} \le 1$. That takes a cone for each term, with the
# variables $p$ and $q$ above the two:
#
# $$(-w, 1, p) \in K, \qquad (x - w, 1, q) \in K, \qquad p + q \le 1$$

# %%
a, w, p, q = (cp.Variable(3) for _ in range(4))
one = np.ones(3)
in_cones = program(a, w, [cp.ExpCone(-a, r, u), cp.ExpCone(-w, one, p), cp.ExpCone(x - w, one, q), p + q <= 1])
for name, problem in (("atoms", in_atoms), ("cones", in_cones)):
    count = problem.get_problem_data(cp.CLARABEL)[0]["dims"].exp
    print(f"in {name}: sum rate {problem.solve(cp.CLARABEL):.4f}, {count} exponential cones")
assert abs(in_atoms.value - in_cones.value) < 1e-5

# %% [markdown]
# ## Check against the library
#
# `RelaxedModel` is this program for any network, in Mbps: a unit of rate or effort is 0.168, and a bit is 0.336.
#
# It differs in one way. Call the quantisation noise $q = \kappa (1 + g) 4^{-b}$, which is convex in $b$. The capacity
# $\log_2(1 + g / (1 + q))$ is convex and falling in $q$. So its tangent in $q$ lies under it, and is concave in $b$.
# That takes one cone in place of two, which helps the solvers on weak PRBs. Which variable a tangent is drawn in is
# a choice, and both choices are safe.

# %%
q0 = KAPPA * (1 + g) * 4**-b0
capacity = np.log2(1 + g / (1 + q0)) - cp.multiply(g / ((1 + q0) * (1 + g + q0)) / LN2, cp.exp(x) - q0)
budget, _, *others = in_atoms.constraints
in_noise = cp.Problem(in_atoms.objective, [budget, r + u <= capacity, *others]).solve(cp.CLARABEL)

network = cran_opt.Instance(
    cell=[0, 0, 0], operator=[0, 0, 0], sinr_db=sinr_db, operators=["A"], cloud_mbips=6 * 0.168,
    fronthaul_mbps=11 * 0.336,
)  # fmt: skip
model = RelaxedModel(network)
model.move_to(r0, b0)
same_tangents = model.problem.solve(cp.CLARABEL) / 0.168
optimum = cran_opt.solve(network, "conic").objective / 0.168
print(f"ours {in_noise:.4f}, the library's {same_tangents:.4f}; the optimum without tangents {optimum:.4f}")
assert abs(same_tangents - in_noise) < 1e-5 and max(in_noise, in_atoms.value) < optimum

# %% [markdown]
# The tangents understate capacity and overstate effort, so our answer is feasible, and a little short of the optimum.
# Lesson 4 closes that gap.
#
# ## Exercises
#
# 1. With the rate fixed, $r \le t(b)$ has an exact form that needs no cone at all. Find it.
# 2. Write $a \le \mathrm{entr}(y)$ as one exponential cone, and use it to find the maximum of `entr`.
# 3. To floor the effort at zero, is `cp.pos` of the tangent form accepted? Could you *maximise* that form?
#
# ## Further reading
#
# - The [CVXPY user guide](https://www.cvxpy.org/tutorial/) has the rules of disciplined convex programming, and a table
#   of all atoms.
# - The [MOSEK Modeling Cookbook](https://docs.mosek.com/modeling-cookbook/intro.html) has a chapter on what the
#   exponential cone can express. It needs no MOSEK.
# - [The cone models](../internals/conic.md) shows how to add a constraint of your own.
