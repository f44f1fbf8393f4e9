"""The stages of a calibration. Each validates its input, calls hwlib and validates its output."""
