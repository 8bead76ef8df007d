"""CVXPY and Pyomo models: they build, and map a solution back."""
