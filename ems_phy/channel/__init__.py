"""Fading, noise and traces."""
