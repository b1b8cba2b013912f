"""A file for each protocol. `harq/registry.py` lists them."""
