"""Constellations, the demapper, the scrambler, and the information that they carry."""
