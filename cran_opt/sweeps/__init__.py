"""Monte Carlo studies that resume, on this machine's cores or on Dask. `paper/` holds those of the paper's figures."""
