"""Links whose messages are codewords of their own, side by side in a slot."""
