"""Frames sent once, with no feedback, for error-rate curves."""
