"""A CALPHAD description of a diagram: its models, their fit, and how well it gives the diagram back."""
