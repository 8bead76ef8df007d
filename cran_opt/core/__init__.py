"""What every model is: choices, constraints, tolerances, and what a model must supply. Needs NumPy only."""
