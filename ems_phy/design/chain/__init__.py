"""Designing and calibrating chain codes."""
