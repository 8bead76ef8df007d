"""Uplink slots from logs and arrays, and back."""
