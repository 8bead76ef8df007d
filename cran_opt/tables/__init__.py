"""A user's own table of choices, and its checker."""
