"""The link file: all that the two ends agree on, as JSON. `docs/formats.md` describes it."""
