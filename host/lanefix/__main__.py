"""`python -m lanefix` is the `lanefix` command."""

from lanefix.cli import entry

entry()
