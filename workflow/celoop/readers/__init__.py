"""Users' files of structures and energies."""
