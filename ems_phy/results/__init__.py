"""Records, the tallies that make them, and the results file."""
