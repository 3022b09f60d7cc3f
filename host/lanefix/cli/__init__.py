"""The `lanefix` command. Each subcommand is a module here that only parses and prints.

A command module has `add_arguments(parser)` and `run(args) -> int`, and is imported only when it is used.
"""

import argparse
import importlib
import io
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from lanefix.errors import FirmwareError, InputError, MicroPythonError

COMMANDS = {
    "demo": "simulate a drive and run the rover on it",
    "replay": "run the rover on recorded data",
    "ppk": "post-process a log in both directions, and place its photographs",
    "crosscheck": "audit the rover's fixes against a full LAMBDA solution",
    "compare": "set two tracks side by side",
    "strategies": "compare Liu's eight ambiguity strategies on recorded data",
    "bench": "measure the rover's speed and heap",
    "inspect": "describe a GNSS file",
    "convert": "write RINEX or RTCM 3 from any GNSS file",
    "simulate": "write rover and base data with a known truth",
    "static": "survey a point from a short occupation",
    "plan": "predict satellites, precision and time to fix through a day",
    "ppp": "position one receiver from precise orbits and clocks",
    "network": "make a virtual base from several stations",
    "build": "compile the firmware for a board",
    "flash": "install the firmware on a board",
    "console": "watch and command a board",
    "record": "save a board's recording on this computer",
    "marks": "export a board's marks as CSV or GeoJSON",
    "rover": "run the rover on this computer, with no board",
    "base": "run a base on this computer, for a caster of its own or another's",
    "emulate": "run the firmware on an emulated board",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 1 when a check fails and 2 for bad input."""
    warnings = logging.StreamHandler()
    logging.getLogger("lanefix").addHandler(warnings)
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except InputError as error:
        return _refuse(str(error))
    except FirmwareError as error:
        print(f"lanefix: the firmware failed; this is a bug in Lanefix:\n{error}", file=sys.stderr)
        return 1
    except MicroPythonError as error:
        print(f"lanefix: the firmware failed in MicroPython:\n{error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _drop_stdout()
        return 141
    except OSError as error:  # a full disk under stdout, the cache or the temporary folder
        try:
            sys.stdout.flush()
        except OSError:
            _drop_stdout()
            return _refuse(f"standard output: {error.strerror}")
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except KeyboardInterrupt:
        print("lanefix: interrupted", file=sys.stderr)
        return 130
    finally:
        logging.getLogger("lanefix").removeHandler(warnings)


def entry() -> NoReturn:
    """The program. Being told to end, as by `kill` or `timeout`, cleans up as Ctrl-C does."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and more threads only wait
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's name for something may not fit the encoding
    sys.exit(main())


def parser_for(words: Sequence[str]) -> argparse.ArgumentParser:
    """A parser for these words. It knows the options of their command alone, so that no other is imported."""
    parser = _Parser(prog="lanefix", description="An RTK rover in MicroPython, and its host tools.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in words[:1]:
            module = importlib.import_module(f"lanefix.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _run(words: list[str]) -> int:
    if words == ["--version"]:
        from importlib.metadata import version

        print("lanefix", version("lanefix"))
        return 0
    args = parser_for(words).parse_args(words or ["--help"])
    return int(args.run(args))


def _refuse(cause: str) -> int:
    print("lanefix:", "".join(c if c.isprintable() else " " for c in cause), file=sys.stderr)
    return 2


def _drop_stdout() -> None:
    """Python flushes stdout as it exits, and would fail there again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Parser(argparse.ArgumentParser):
    """Tells of a bad argument in one line, and takes `-3959400.6,3385704.5,3667523.1` for a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")
