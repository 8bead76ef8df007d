# %% [markdown]
# # Answers to lesson 7. Solving each cell whole
#
# The code goes on from the end of the lesson, and uses its names.

# %% [markdown]
# **1.** Neither. Without the link, each user of a cell simply takes its best choice at the price, so fractions are of
# no use to the cell and the two curves are one. Solving a part whole gains only if that part's own LP has fractional
# vertices.

# %%
wide_lp = solve(whole_model(network, pyo.UnitInterval, link=100)).incumbent_objective
wide_cells, _ = cell_bound(network, link=100)
print(f"LP bound {wide_lp:.4f}, cell bound {wide_cells:.4f}")
assert abs(wide_lp - wide_cells) < 1e-5

# %% [markdown]
# **2.** Add up the definition of the loss over the cells. With $e$ for the allocation's effort, its value is
# $d(\lambda) - \sum \text{losses} - \lambda (E - e)$, and the last term is never negative. So combine only the plans
# that lose at most some threshold. If the best of those comes within the threshold of $d(\lambda)$, no other plan can
# beat it. If not, double the threshold. A tighter bound means a smaller threshold, and so fewer plans.

# %%
every = [plans(users) for users in network]
losses = [(own @ [1, -price]).max() - own @ [1, -price] for own in every]
threshold, best = 0.05, -np.inf
while best < bound - threshold:
    threshold *= 2
    near = [own[loss <= threshold] for own, loss in zip(every, losses, strict=True)]
    totals = np.array(list(itertools.product(*near))).sum(axis=1)
    best = totals[totals[:, 1] <= CLOUD, 0].max(initial=-np.inf)
print(f"{best:.3f} is proven by {len(totals)} of {np.prod([len(own) for own in every]):,} combinations")
assert abs(best - optimum) < 1e-6

# %% [markdown]
# **3.** Both bounds grow exactly 4 times. The optimum grows by more, since copies of a cell can take different plans,
# and so come nearer to the master's mix. The cell bound's gap therefore tends to 0. The LP's gap cannot fall below its
# distance from the cell bound, which every copy adds again.

# %%
larger = solve(whole_model(4 * network, pyo.Binary, 4 * CLOUD)).incumbent_objective
for name, value in (("LP bound", lp_bound), ("cell bound", bound)):
    print(f"{name:10} gap {value / optimum - 1:.2%} with 3 cells, and {4 * value / larger - 1:.2%} with 12")
assert 4 * optimum < larger <= 4 * bound + 1e-6
