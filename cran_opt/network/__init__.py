"""The model: instances, link physics, allocations and the checker. Needs NumPy only."""
