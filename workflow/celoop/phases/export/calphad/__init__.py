"""A CALPHAD description of a diagram: its models, their fit, and how good that is."""
