"""The `lanefix` command. Each subcommand is a module here that only parses and prints.

A command module has `add_arguments(parser)` and `run(args) -> int`, and is imported only when it is used.
"""

import argparse
import importlib
import sys
from collections.abc import Sequence

from lanefix.errors import InputError

_COMMANDS = {
    "demo": "simulate a drive and run the rover on it",
    "replay": "run the rover on recorded data",
    "crosscheck": "audit the rover's fixes against a full LAMBDA solution",
    "strategies": "compare Liu's eight ambiguity strategies on recorded data",
    "bench": "measure the rover's instructions and heap",
    "inspect": "describe a GNSS file",
    "simulate": "write rover and base data with a known truth",
    "static": "survey a point from a short occupation",
    "plan": "predict satellites, precision and time to fix through a day",
    "ppp": "position one receiver from precise orbits and clocks",
    "network": "make a virtual base from several stations",
    "build": "compile the firmware for a board",
    "flash": "install the firmware on a board",
    "console": "watch and command a board",
    "record": "save a board's recording on this computer",
    "emulate": "run the firmware on an emulated board",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 1 when a check fails and 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="lanefix", description="An RTK rover in MicroPython, and its host tools.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"lanefix.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    try:
        return int(args.run(args))
    except InputError as error:
        print(f"lanefix: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("lanefix: interrupted", file=sys.stderr)
        return 130
