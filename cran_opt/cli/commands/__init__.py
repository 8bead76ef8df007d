"""One module per command, whose docstring is its summary and its example. Its help leads with the `COMMON` options."""
