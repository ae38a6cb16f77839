"""Where to run the next chains."""
