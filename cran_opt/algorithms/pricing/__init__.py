"""What the two fast solvers share: the problem in net costs, the search for effort prices, and Numba."""
