"""How a receiver learns what its PHY really delivers, from slots whose symbols it has come to know."""
