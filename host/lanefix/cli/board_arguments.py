"""The arguments that the commands for boards share, and their line of status."""

import argparse
import math
from typing import Any

from lanefix.cli import arguments
from lanefix.device.relay import PASSWORD_VARIABLE
from lanefix.device.serving import LOOPBACK
from lanefix.errors import InputError
from lanefix.formats.coordinates import geodetic, parse_position


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", nargs="?", metavar="PORT", help="the board's serial port (default: the one plugged in)")


def add_session(parser: argparse.ArgumentParser) -> None:
    relay = f"relay corrections from ntrip://USER:PASSWORD@HOST:PORT/MOUNT; the password may be in {PASSWORD_VARIABLE}"
    parser.add_argument("--ntrip", metavar="URL", help=relay)
    add_watching(parser)
    parser.add_argument("--serve", type=int, metavar="PORT", help="pass NMEA and UBX to TCP clients; 0 takes any port")
    parser.add_argument("--host", metavar="ADDRESS", help=f"where --serve listens (default: {LOOPBACK})")


def add_watching(parser: argparse.ArgumentParser) -> None:
    """Add what `session.watch` reads."""
    parser.add_argument(
        "--seconds", type=arguments.positive, default=math.inf, metavar="S", help="stop after this long"
    )
    summary = "run one of the console's commands in place of the live view; may be repeated; - reads them from stdin"
    parser.add_argument("-c", "--command", dest="lines", action="append", metavar="LINE", help=summary)


def sharing(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments for a `Console`, out of those of `add_session`."""
    if args.host is not None and args.serve is None:
        raise InputError("--host says where --serve listens; give --serve PORT too")
    return {"ntrip": args.ntrip, "serve": args.serve, "host": LOOPBACK if args.host is None else args.host}


def add_geoid(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--geoid", metavar="FILE", help="a published geoid model, as GTX or GeoTIFF")
    parser.add_argument("--around", type=_place, metavar="LAT,LON", help="keep one degree of it each way from here")


def status_line(status: dict[str, str]) -> str:
    placed = ("time", "fix", "position", "height", "altitude", "satellites", "load")
    names: tuple[str, ...] = placed if "position" in status else ("fix", "receiver")
    if "fix" not in status:
        names = ("time", "base", "satellites", "epochs", "caster", "clients", "receiver")
    return "; ".join(f"{name} {status[name]}" for name in names if name in status)


def _place(text: str) -> tuple[float, float]:
    try:
        return geodetic(parse_position(text + (";1" if ";" in text else ",1")))[:2]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not latitude,longitude in degrees") from None
