"""Choosing the structures to calculate next."""
