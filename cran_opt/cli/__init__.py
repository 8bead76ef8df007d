"""The `cran-opt` command: arguments in, tables out."""
