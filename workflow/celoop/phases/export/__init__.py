"""The files that a phase diagram is written to."""
