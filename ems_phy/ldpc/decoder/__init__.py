"""Belief propagation on any graph."""
