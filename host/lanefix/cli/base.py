"""`lanefix base`."""

import argparse
import contextlib
import os
import sys

from lanefix.base import ComputerBase
from lanefix.cli import arguments, session
from lanefix.cli.board_arguments import add_watching
from lanefix.device.relay import PASSWORD_VARIABLE
from lanefix.device.serving import LOOPBACK
from lanefix.errors import InputError
from lanefix.network.mount import CasterSettings

_CLIENT_PASSWORD_VARIABLE = "LANEFIX_SERVE_PASSWORD"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a receiver's or a board's port, tcp://HOST:PORT, or a file")
    place = parser.add_argument_group("position", "without these: the source's own, the kept one, or an average")
    place.add_argument("--at", type=arguments.position, metavar="POSITION", help=arguments.POSITION_HELP)
    place.add_argument("--ntrip", metavar="URL", help="survey by fixes against this caster, unless a position is kept")
    out = parser.add_argument_group("where the stream goes")
    out.add_argument("--serve", type=int, metavar="PORT", help="run an NTRIP caster; 0 takes any free port")
    out.add_argument("--host", metavar="ADDRESS", help=f"where that listens (default: {LOOPBACK})")
    out.add_argument("--mount", metavar="NAME", help="its mount point (default: BASE)")
    out.add_argument("--user", metavar="NAME", help=f"ask its clients for this name, and {_CLIENT_PASSWORD_VARIABLE}")
    form = f"to ntrip://[USER]:PASSWORD@HOST:PORT/MOUNT; may be repeated; the password may be in {PASSWORD_VARIABLE}"
    out.add_argument("--push", action="append", default=[], metavar="URL", help=form)
    out.add_argument("-o", "--output", metavar="OUT.rtcm3", help="to a new file")
    parser.add_argument("--logs", metavar="DIR", help="keep the receiver's own data here, in a file for each day")
    parser.add_argument("--settings", metavar="FILE", help="settings as for a board, over the saved ones")
    parser.add_argument("--folder", metavar="DIR", help="keeps the position and settings (default: the user's data)")
    parser.add_argument("--speed", type=arguments.positive, metavar="FACTOR", help="at which a file plays")
    parser.add_argument("--date", type=arguments.date, help="the day of the data, for streams that do not tell it")
    add_watching(parser)


def run(args: argparse.Namespace) -> int:
    choices = {name: getattr(args, name) for name in ("push", "output", "logs", "ntrip", "settings", "folder", "speed")}
    with ComputerBase(args.source, at_m=args.at, caster=_caster(args), date=args.date, **choices) as base:
        if base.url:
            print(base.url, flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            session.watch(base, args, args.lines or (), sys.stdout)
        if not os.path.isfile(args.source):
            return 0
        status, why = base.status(), base.command("why")[0]
    is_sending = status.get("base") == "sending"
    print(f"{args.source}: epochs: {status.get('epochs', 'none')}." + ("" if is_sending else f" {why}"))
    return 0 if is_sending else 1


def _caster(args: argparse.Namespace) -> CasterSettings | None:
    if args.serve is None:
        if (args.host, args.mount, args.user) != (None, None, None):
            raise InputError("--host, --mount and --user belong to the base's own caster; give --serve PORT too")
        return None
    password = os.environ.get(_CLIENT_PASSWORD_VARIABLE, "")
    if args.user is not None and not password:
        raise InputError(f"--user needs a password; put it in the variable {_CLIENT_PASSWORD_VARIABLE}")
    users = {} if args.user is None else {args.user: password}
    host, mount = LOOPBACK if args.host is None else args.host, "BASE" if args.mount is None else args.mount
    return CasterSettings(host=host, port=args.serve, mount=mount, users=users)
