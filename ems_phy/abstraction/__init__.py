"""PHY abstractions: codes that send no bits, and decide from a slot's effective SNR whether it decodes."""
