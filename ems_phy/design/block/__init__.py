"""Designing block codes."""
