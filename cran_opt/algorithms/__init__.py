"""The paper's algorithms and our own fast solvers."""
