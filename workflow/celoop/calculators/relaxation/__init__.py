"""Relaxation with an ASE calculator: EMT, CHGNet or the user's own."""
