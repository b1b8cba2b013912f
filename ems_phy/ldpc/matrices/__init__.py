"""Parity-check matrices as files."""
