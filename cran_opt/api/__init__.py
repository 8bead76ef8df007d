"""The Python commands that run something and then report on it. `cran_opt` exports them."""
