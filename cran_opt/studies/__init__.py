"""Questions that take several solves: comparisons, checks, sweeps, plots and reports."""
