"""The link file: all that the two ends agree on, as JSON. `docs/link-files.md` describes it."""
