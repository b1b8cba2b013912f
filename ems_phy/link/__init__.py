"""The link and its file, and its two ends: transmitter, receiver, header, report and packets."""
