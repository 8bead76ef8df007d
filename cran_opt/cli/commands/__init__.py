"""One module per command. Each has `SUMMARY`, `EXAMPLE`, `add_arguments(parser)` and `run(args)`."""
