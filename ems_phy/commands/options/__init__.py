"""The options of each command. Python calls, flags and experiment files all pass through these models.

Nothing heavy is imported here, so that `--help` and complaints about bad input come at once.
"""
