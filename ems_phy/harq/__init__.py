"""Feedback, rate and power rules: arithmetic on unresolved information, with no bits and no signals."""
