"""A cluster space with coefficients: predict, save, load."""
