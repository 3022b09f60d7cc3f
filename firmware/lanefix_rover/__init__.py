"""The Lanefix rover: all that runs on the board. It runs unchanged on CPython for replay."""

__version__ = "0.1.0"
