"""The rover with no board: the same application on this computer, with a receiver on a serial port or TCP."""
