"""The chain code of BRQ."""
