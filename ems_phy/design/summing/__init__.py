"""Calibrating a code whose slots add up: that of HARQ, or a window code."""
