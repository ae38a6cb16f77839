"""The search for a model's ground states, which the loop and the phase diagram share."""
