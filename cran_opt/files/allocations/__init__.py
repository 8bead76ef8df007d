"""Allocations from each kind of file."""
