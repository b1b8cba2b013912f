"""LDPC codes as quasi-cyclic graphs: decoding, encoding, 5G NR, matrix files and EXIT analysis."""
