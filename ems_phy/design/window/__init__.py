"""Designing and calibrating window codes."""
