"""Matplotlib figures of comparisons and sweeps."""
