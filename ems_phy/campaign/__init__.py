"""Jobs, the runner, workers and experiment files."""
