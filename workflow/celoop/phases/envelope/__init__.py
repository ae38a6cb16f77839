"""The stable phases: the envelope of the surfaces, with its boundaries and special points."""
