"""`lanefix emulate`."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lanefix.cli import arguments
from lanefix.cli.inputs import add_files
from lanefix.device import Emulator
from lanefix.device.emulator.traffic import DEFAULT_SCENARIO
from lanefix.errors import InputError
from lanefix.replay import Inputs
from lanefix.simulate import Scenario

_RUNNING = "The emulated board is running: USB on the first port, NMEA on the last. Ctrl-C switches it off."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a board's recording, or a rover's files with --base (default: the simulator's data)"
    add_files(parser, "recording", nargs="*", metavar="ROVER", help=about)
    text = "a second receiver's files; with no files at all, simulate one 1 m ahead of the first"
    parser.add_argument("--second-antenna", nargs="*", metavar="FILE", help=text)
    parser.add_argument("--image", metavar="FILE", help="run this .uf2 or .bin of MicroPython on an emulated Pico 2")
    parser.add_argument("--link", metavar="PATH", help="also offer the USB port under this name")
    parser.add_argument("--uart", metavar="PATH", help="also offer the link UART, with the NMEA, under this name")
    parser.add_argument("--blank", action="store_true", help="begin with MicroPython alone, to try flash")
    parser.add_argument("--card", metavar="DIR", help="a folder that stands for an SD card")
    parser.add_argument("--caster", type=int, metavar="PORT", help="serve the base by NTRIP on 127.0.0.1, not by radio")
    parser.add_argument("--speed", type=arguments.positive, default=1.0, metavar="FACTOR", help="of the board's clock")
    parser.add_argument("--seconds", type=arguments.positive, metavar="S", help="stop after this long")


def run(args: argparse.Namespace) -> int:
    options = {"speed": args.speed, "blank": args.blank, "card": args.card, "caster_port": args.caster}
    with (
        Emulator(_source(args), image=args.image, **options) as board,
        _linked(args.link, board.port),
        _linked(args.uart, board.link_port),
        contextlib.suppress(KeyboardInterrupt),
    ):
        print(board.port, *filter(None, [board.ntrip_url]), board.link_port, sep="\n", flush=True)
        named = [f" Its {what} is also `{name}`." for what, name in (("USB", args.link), ("NMEA", args.uart)) if name]
        print(_RUNNING + "".join(named), file=sys.stderr)
        board.wait(args.seconds)
    return 0


def _source(args: argparse.Namespace) -> Inputs | Scenario | str | None:
    rover: list[str] = args.recording
    if rover and args.second_antenna == []:
        raise InputError("with a rover's file, --second-antenna needs the second receiver's")
    if len(rover) < 2 and not (args.base or args.nav or args.base_ecef or args.date or args.second_antenna):
        two = None if args.second_antenna is None else replace(DEFAULT_SCENARIO, second_antenna_m=(1.0, 0.0, 0.0))
        return rover[0] if rover else two
    if not rover:
        raise InputError(
            "--base, --nav, --base-ecef, --date and a second antenna's file go with a rover's file; name that first"
        )
    return Inputs(rover, args.base, args.nav, args.base_ecef, args.date, second_antenna=args.second_antenna or ())


@contextlib.contextmanager
def _linked(name: str | None, port: str) -> Iterator[None]:
    try:
        if name is not None:
            Path(name).symlink_to(port)
    except OSError as error:
        raise InputError(f"{name}: cannot be made a link: {error.strerror}") from error
    try:
        yield
    finally:
        if name is not None:
            Path(name).unlink(missing_ok=True)
