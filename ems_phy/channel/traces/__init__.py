"""Measured SNR logs as files."""
