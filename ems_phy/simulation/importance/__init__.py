"""Importance sampling of the fading, for rare outages. `docs/statistics.md` has the method."""
