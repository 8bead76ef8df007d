# %% [markdown]
# # Answers to lesson 2. What CVXPY accepts
#
# The code goes on from the end of the lesson, and uses its names.

# %% [markdown]
# **1.** The capacity rises with $b$, so invert it. The constraint is a bound on $b$:
#
# $$b \ge \frac{1}{2} \log_2 \frac{\kappa (1 + g)}{g / (2^r - 1) - 1}$$
#
# A constraint needs only a convex *set*, which is less than a concave function.

# %%
needed = np.log2(KAPPA * (1 + g) / (g / (2**r0 - 1) - 1)) / 2
print(f"rates {r0} need {needed.round(3)} bits")
assert np.allclose(np.log2(1 + g / (1 + KAPPA * (1 + g) * 4**-needed)), r0)

# %% [markdown]
# **2.** `entr(y)` is `-rel_entr(y, 1)`, so the cone is $(a, y, 1) \in K$. The maximum is $1/e$.

# %%
a, y = cp.Variable(), cp.Variable()
peak = cp.Problem(cp.Maximize(a), [cp.ExpCone(a, y, cp.Constant(1))]).solve(cp.CLARABEL)
print(f"maximum {peak:.5f}, 1/e = {1 / np.e:.5f}")
assert abs(peak - 1 / np.e) < 1e-6

# %% [markdown]
# **3.** `pos` is convex and never decreases, so it keeps a convex argument convex. Maximising a convex function is
# refused. Problem (43) asks for just that when effort earns money, and lesson 4 handles it.

# %%
floored = cp.sum(cp.pos(A * B * r + C * cp.rel_entr(r, u) + C * entr_tangent(r, r0)))
print(f"as a budget: {(floored <= 6).is_dcp()}; maximised: {cp.Maximize(floored).is_dcp()}")
