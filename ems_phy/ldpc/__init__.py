"""LDPC codes as quasi-cyclic graphs: decoding, encoding, 5G NR and matrix files."""
