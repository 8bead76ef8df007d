"""What the two fast solvers share: the problem without slices, the search for multipliers, and Numba."""
