"""How far an allocation may overstep a constraint, and when two values of the objective count as equal."""

TOLERANCE = 1e-9
"""For a discrete allocation: room for round-off, so that 1.68 Mbps holds 5 bits. See also `Instance.scale`."""

SOLVER_TOLERANCE = 0.999 * TOLERANCE
"""How far a solver may overstep a limit on a sum. The rest is for the checker, which adds up in another order."""

RELAXED_TOLERANCE = 1e-6
"""For a relaxed allocation: about what an interior-point solver leaves."""

BOUND_TOLERANCE = 1e-6
"""A bound may lie this far (relative) under a feasible value through solvers' tolerances. More is a contradiction."""

FINEST_GAP = 1e-10
"""A relative gap this small counts as 0, since no solver in double precision proves a smaller one."""

ROUND_OFF = 1e-14
"""The error of a floating-point sum, relative to the size of its terms: some tens of units in the last place."""
