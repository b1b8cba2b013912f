"""The protocols, their feedback and link adaptation: arithmetic on unresolved information. It knows no code."""
