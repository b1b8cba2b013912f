"""The automatic choice of rate, modulation, code and tables. Its seeds are never those of a measurement."""
