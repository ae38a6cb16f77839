"""Monte Carlo on a cluster expansion: ensembles, sweeps and special quasirandom structures."""
