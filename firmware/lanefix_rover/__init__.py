"""The Lanefix rover: all that runs on the board. It runs unchanged on CPython for replay."""
