"""The work of every built-in method. `methods/` says how one is run."""
