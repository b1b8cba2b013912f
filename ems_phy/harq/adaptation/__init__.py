"""How a transmitter picks each MCS level from the reports that it has heard."""
