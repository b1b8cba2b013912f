"""Codecs that span slots: incremental (HARQ), chain (BRQ) and window (EMS)."""
