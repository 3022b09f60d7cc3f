"""Observations to positions. No input, no output and no clock."""
