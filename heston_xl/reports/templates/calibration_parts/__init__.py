"""The parts of the calibration template."""
