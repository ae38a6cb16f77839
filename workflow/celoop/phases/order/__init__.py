"""Phases as patterns of order: their symmetry, their names, and how they are found."""
