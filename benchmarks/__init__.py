"""Measurements of speed, memory and accuracy that are too long or too noisy for the tests."""
