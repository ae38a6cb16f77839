"""Orbits, bases, hierarchy, the Ewald term and features."""
