"""A user's own PHY in the simulator: its copies, its sounding, and the channel that it makes for real ends."""
