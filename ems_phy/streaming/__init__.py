"""What runs in a slot: the incremental (HARQ), chain (BRQ) and window (EMS) codecs."""
