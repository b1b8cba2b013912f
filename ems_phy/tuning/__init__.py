"""Conditions in, link out. Tuning never draws on the seeds of a measurement."""
