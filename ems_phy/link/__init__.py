"""Transmitter, receiver, the loop between them, and its counts."""
