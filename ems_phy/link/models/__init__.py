"""Codes that send no bits: ideal ones, and calibrated ones."""
