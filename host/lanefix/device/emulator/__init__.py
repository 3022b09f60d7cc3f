"""An emulated board: the built firmware in real MicroPython, with a pretend receiver, radio and card around it."""
