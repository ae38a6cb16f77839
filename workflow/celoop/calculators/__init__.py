"""Reference energies: jobflow flows, and the store that keeps their results."""
