"""Physics that the board and the host agree on. Runs on MicroPython and CPython."""
