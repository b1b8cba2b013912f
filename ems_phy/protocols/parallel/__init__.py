"""Protocols that keep each message a codeword of its own, and share a slot among several."""
