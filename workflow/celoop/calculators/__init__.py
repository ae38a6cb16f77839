"""Energies through jobflow, and the store that keeps them."""
