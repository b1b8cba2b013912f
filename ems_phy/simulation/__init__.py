"""The simulator: the loop, the conditions that it puts between the two ends, and its counts and intervals."""
