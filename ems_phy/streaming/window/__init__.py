"""The window code of EMS."""
