"""The host's float64 library: time, geometry, orbits, atmosphere and differences. It reads no files."""
