"""From the envelope to results in the units and names that users know."""
