# %% [markdown]
# # 1. The link
#
# **How fast can one user send, when both the fibre and the decoder are scarce?**
#
# In a cloud radio access network, a cell has little more than an antenna, which is called a *remote radio head* (RRH).
# It quantises what it hears and sends the samples over a *fronthaul* link to a *cloud*, which decodes them. A provider
# owns the links and the cloud, and rents a share of each, called a *slice*, to each operator.

# %% alt="Users send to three remote radio heads, each of which has a fronthaul link to one cloud"
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cran_opt

plt.style.use("tableau-colorblind10")
_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
box = {"ha": "center", "va": "center", "bbox": {"boxstyle": "round,pad=0.5", "facecolor": "white"}}
for x in (0, 3, 6):
    ax.plot([x, 3], [1.2, 3], "C0", linewidth=3)
    ax.text(x, 1.2, "RRH", **box)
    for user, marker in ((x - 0.7, "C1o"), (x + 0.7, "C2s")):
        ax.annotate("", (x, 1), (user, 0), arrowprops={"arrowstyle": "->", "linestyle": ":", "shrinkA": 8})
        ax.plot(user, 0, marker, markersize=9)
ax.text(3, 3, "cloud: decodes with effort $\\chi$", **box)
ax.text(5.1, 2.15, "fronthaul: $b$ bits a sample")
ax.text(6.6, 0.55, "radio: rate $r$")
ax.text(3, -0.5, "users of two operators, each on a block of spectrum of its own", ha="center")
ax.set(xlim=(-1, 8.3), ylim=(-0.7, 3.4))
ax.axis("off")
plt.show()

# %% [markdown]
# For each block of spectrum, a *physical resource block* or PRB, we choose two numbers:
#
# - the **bits** $b$ per sample, which cost fronthaul;
# - the **rate** $r$, in bits per channel use, which earns money and costs decoding effort.
#
# Equation numbers are those of [Ha and Le](https://doi.org/10.1109/ACCESS.2017.2754461).
#
# ## Bits buy capacity
#
# Let $g$ be the signal over interference and noise (SINR) before quantisation. The quantiser adds noise in proportion
# to everything it receives, $1 + g$, and each bit divides that noise by 4. Shannon's formula gives the capacity, (7):
#
# $$t(b) = \log_2\left(1 + \frac{g}{1 + \kappa (1 + g) 4^{-b}}\right), \qquad \kappa = \frac{\sqrt{3} \pi}{2}$$
#
# The curve is an S. It turns from convex to concave where $4^b = \kappa \sqrt{1 + g}$, and constraint (17e) keeps $b$
# at or above the next whole number, $b_{\min}$. That is the paper's first step towards a convex problem.

# %% alt="Capacity against bits for four SINRs: S-shaped curves that level off at the unquantised capacity"
KAPPA = np.sqrt(3) * np.pi / 2


def capacity(g, b):
    return np.log2(1 + g / (1 + KAPPA * (1 + g) * 4.0**-b))


def least_bits(g):
    return np.ceil(np.log2(KAPPA * np.sqrt(1 + g)) / 2)


bits = np.linspace(0, 10, 200)
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for db in (0, 10, 20, 30):
    g = 10 ** (db / 10)
    ax.plot(bits, capacity(g, bits))
    ax.plot(least_bits(g), capacity(g, least_bits(g)), "ko", label=r"$b_{\min}$" if db == 0 else None)
    ax.text(10.1, capacity(g, 10), f"{db} dB", va="center")
ax.set(xlabel="quantisation bits b", ylabel="capacity t (bits per channel use)", xlim=(0, 11))
ax.legend()
plt.show()

# %% [markdown]
# A weak signal needs few bits, since more would only describe the noise. A strong one needs about one more bit for
# each 6 dB to come as close to its ceiling.
#
# ## Margin saves effort
#
# A turbo decoder iterates, and needs more iterations the nearer the rate is to the capacity. With the **margin**
# $u = t(b) - r$, the effort in bit-iterations per channel use is (8):
#
# $$\chi(r, b) = A r \left(B - 2 \log_2 u\right)$$
#
# The constants $A$ and $B$ describe the decoder. Here are the paper's, and the effort on a 20 dB link.

# %% alt="Effort against rate for 3, 4, 5 and 8 bits: each curve dips below zero, then rises without limit at capacity"
A = 1 / np.log2(6 - 1)
B = np.log2((6 - 2) / 6 / 0.2)


def effort(g, r, b):
    return A * r * (B - 2 * np.log2(capacity(g, b) - r))


g = 100
print(f"A = {A:.6f}, B = {B:.6f}, b_min = {least_bits(g):.0f}, t(5) = {capacity(g, 5):.6f}")
print(f"chi(4, 5) = {effort(g, 4, 5):.6f}")

_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for b, dashes in zip((3, 4, 5, 8), ("-", "--", "-.", ":"), strict=True):
    rates = np.linspace(0, capacity(g, b) - 1e-3, 400)
    ax.plot(rates, effort(g, rates, b), dashes, label=f"{b} bits")
ax.axhline(0, color="black", linewidth=0.6)
ax.set(xlabel="rate r (bits per channel use)", ylabel="effort (bit-iterations per channel use)", ylim=(-4, 14))
ax.legend()
plt.show()

# %% [markdown]
# Three things to notice. Effort is infinite at capacity, so it enforces $r < t(b)$ by itself. More bits move that wall
# to the right, so fronthaul can stand in for computing. And effort is *negative* when the margin is wide: the fitted
# formula is being used outside the range where it makes sense. We follow the paper, and return to this in exercise 2.
#
# ## A measured decoder
#
# Effort over rate is the number of iterations, so (8) can be held against a real decoder. The law below was fitted to
# measurements of the turbo decoder in srsLTE. Let $m$ be the SINR after quantisation, in dB above the least that
# Shannon's formula allows for the rate. Under $m = 6.9$ that decoder fails, and from there on it needs
#
# $$\chi / r = 1 + 2.43 \exp\left(-\frac{m - 6.9}{1.72}\right)$$

# %% alt="Iterations against the margin in dB: (8) falls below zero, while the measured law starts late and ends at one"
rate, margin_db = 1.5, np.linspace(0.2, 16, 400)
t = np.log2(1 + (2**rate - 1) * 10 ** (margin_db / 10))
_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.axvspan(0, 6.9, color="0.92", label="the measured decoder fails")
ax.plot(margin_db, A * (B - 2 * np.log2(t - rate)), label="the paper's (8)")
ax.plot(margin_db, cran_opt.FittedDecoder().effort(rate, t) / rate, "--", label="fitted to measurements")
ax.axhline(0, color="black", linewidth=0.6)
ax.set(xlabel="margin m (dB)", ylabel=f"iterations at the rate {rate}", xlim=(0, 16))
ax.legend()
plt.show()

# %% [markdown]
# The two hardly overlap. Where (8) asks for real work, this decoder does not decode at all, and where it does decode,
# (8) is near or below zero. The lessons stay with (8). The library takes the other law as `decoder="srslte"`.
#
# ## A first model
#
# Fix the bits, give the decoder a budget $E$ of effort, and ask for the highest rate. It must lie between the lowest
# and the highest that LTE offers, $R_{\min}$ and $R_{\max}$, which is constraint (20):
#
# $$\max_r \quad r \qquad \text{subject to} \quad \chi(r, b) \le E, \qquad R_{\min} \le r \le R_{\max}$$
#
# The curves above look convex, but CVXPY must be shown why. Substituting $r = t - u$ turns the awkward product into two
# functions that it knows to be convex:
#
# $$-r \ln u = -t \ln u + u \ln u$$
#
# CVXPY calls $-u \ln u$ `entr(u)`.

# %%
R_MIN, R_MAX = 16 / 168, 712 / 168
g, b, budget = 10, 4, 3.0
t = capacity(g, b)

r = cp.Variable()
u = t - r
chi = A * B * r + 2 * A / np.log(2) * (-t * cp.log(u) - cp.entr(u))
within_budget = chi <= budget
problem = cp.Problem(cp.Maximize(r), [within_budget, r >= R_MIN, r <= R_MAX])
problem.solve(cp.CLARABEL)
print(f"capacity {t:.4f}, best rate {r.value:.4f}, effort {effort(g, r.value, b):.4f}")

# %% [markdown]
# ## Check against the library
#
# The library counts per second. A PRB has 168,000 channel uses a second, so a unit of rate is 0.168 Mbps and a unit of
# effort is 0.168 Mbips. A quantisation bit is sent for both the real and the imaginary part, and takes 0.336 Mbps.

# %%
link = cran_opt.Instance(
    cell=[0], operator=[0], sinr_db=[10], operators=["A"], cloud_mbips=0.168 * budget, fronthaul_mbps=0.336 * b
)
relaxed = cran_opt.solve(link, "conic")
discrete = cran_opt.solve(link, "brute")
print(f"any rate:  {relaxed.rate[0]:.4f} with {relaxed.bits[0]:.2f} bits, {relaxed.status}")
print(f"LTE rates: {discrete.rate[0]:.4f} with {discrete.bits[0]:.2f} bits, {discrete.status}")
assert abs(relaxed.rate[0] - r.value) < 1e-5

# %% [markdown]
# The first line is our answer. The second is the real problem, with 27 rates and whole bits, which lesson 6 takes up.
#
# ## Exercises
#
# 1. A PRB is *dead* if it cannot carry the lowest rate even with 16 bits. Below what SINR does that happen?
# 2. At what margin does effort turn negative? What rate can the link above reach with no cloud at all?
# 3. Without solving again, estimate what 1% more budget adds to the rate. Then check.
#
# ## Further reading
#
# - [Ha and Le](https://doi.org/10.1109/ACCESS.2017.2754461) set up the whole network model, of which this lesson takes
#   one link.
# - For more on the decoder, follow the paper's reference to Rost, Talarico and Valenti, "The complexity-rate tradeoff
#   of centralized radio access networks", IEEE Transactions on Wireless Communications, 2015.
# - [The model](../model.md) lists every constraint, and [your model](../your-model.md) tells how the measured law was
#   fitted.
