"""How a transmitter picks each rung from the reports that it has heard."""
