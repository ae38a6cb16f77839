"""Hulls, voltages and energy differences."""
