"""The project folder, and what the workflow's stages call."""
