"""A file for each condition that the simulator can put between the two ends. Its option names the file."""
