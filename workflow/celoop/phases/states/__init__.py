"""Equilibrium states of one phase, from semigrand Monte Carlo."""
