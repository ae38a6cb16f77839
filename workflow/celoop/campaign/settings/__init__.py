"""The config sections that belong to the campaign itself."""
