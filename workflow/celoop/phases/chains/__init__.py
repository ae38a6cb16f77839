"""Monte Carlo chains, each of which measures one phase at one set of conditions."""
