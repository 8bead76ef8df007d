"""The uplink's baselines as methods."""
