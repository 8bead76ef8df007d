"""Instances from each kind of file, and back."""
