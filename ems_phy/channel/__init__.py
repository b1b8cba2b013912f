"""Fading, noise, PAM, demapping and mutual information."""
