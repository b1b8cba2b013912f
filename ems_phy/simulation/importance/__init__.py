"""Importance sampling of the fading, for rare outages. `docs/rare-outages.md` has the method."""
