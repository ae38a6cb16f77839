"""Estimators on a bare matrix and vector."""
