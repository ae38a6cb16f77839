"""From a data set to a chosen model and its errors."""
