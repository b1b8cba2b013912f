"""What runs beforehand: EXIT analysis, searches, calibration and the library."""
