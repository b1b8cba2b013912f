"""Limits of the protocols with ideal codes."""
