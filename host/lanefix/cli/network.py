"""`lanefix network`."""

import argparse
import contextlib
import dataclasses
import signal
import sys
import threading
from collections.abc import Iterator

from lanefix.cli import arguments
from lanefix.errors import InputError
from lanefix.network import Caster, Config, Station, serve, write_base


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="a TOML file that names stations, users and limits")
    parser.add_argument(
        "--station",
        action="append",
        default=[],
        metavar="SOURCE@X,Y,Z",
        help="a file, ntrip://USER:PASSWORD@HOST:PORT/MOUNT or tcp://HOST:PORT, and its antenna reference point",
    )
    parser.add_argument(
        "--nav", nargs="+", action="extend", default=[], metavar="FILE", help="ephemerides, if the stations have none"
    )
    parser.add_argument("--date", type=arguments.date, help="the day of the data, for streams that do not tell it")
    parser.add_argument(
        "--at",
        type=arguments.position,
        metavar="X,Y,Z",
        help=f"the virtual base's place; with --serve, for clients that send no GGA: {arguments.POSITION_HELP}",
    )
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("-o", "--output", metavar="OUT.rtcm3", help="write the base for --at to a file")
    target.add_argument("--serve", type=int, metavar="PORT", help="run an NTRIP caster; 0 takes any free port")
    parser.add_argument("--host", metavar="ADDRESS", help="where the caster listens (default: 127.0.0.1)")
    parser.add_argument("--speed", type=arguments.positive, default=1.0, metavar="FACTOR", help="of files served")
    parser.add_argument("--seconds", type=arguments.positive, metavar="S", help="stop after this long")


def run(args: argparse.Namespace) -> int:
    config = Config.read(args.config) if args.config else Config()
    stations = [*config.stations, *map(Station.parse, args.station)]
    if not stations:
        raise InputError(
            f"{args.config}: names no [[station]]" if args.config else "name stations with --station or --config"
        )
    config = dataclasses.replace(config, stations=stations, nav=[*config.nav, *args.nav], date=args.date or config.date)
    if args.output is None:
        host = config.caster.host if args.host is None else args.host
        caster = dataclasses.replace(config.caster, host=host, port=args.serve, default_ecef_m=args.at)
        with _stopper(args.seconds, on_signals=True) as stop:
            serve(dataclasses.replace(config, caster=caster), args.speed, stop, _announce)
        return 0
    if args.at is None:
        raise InputError(f"{args.output}: needs the virtual base's place; give it with --at=X,Y,Z")
    with _stopper(args.seconds, on_signals=stations[0].is_live) as stop:
        summary = write_base(config, args.at, args.output, stop)
    print(
        f"{args.output}: {summary.virtual_epochs} epochs of a virtual base with {summary.mean_satellites:.1f} "
        f"satellites, and {summary.real_epochs} of the nearest real base"
    )
    for station in stations:
        print("{}: at {:.4f},{:.4f},{:.4f} (ECEF), as given".format(station.name, *station.ecef_m))
    return 0


def _announce(caster: Caster) -> None:
    print(caster.url, flush=True)
    waiting = "" if caster.network.stations[0].is_live else " The files begin to play with the first client."
    print(f"The caster is listening; Ctrl-C stops it.{waiting}", file=sys.stderr)


@contextlib.contextmanager
def _stopper(seconds: float | None, on_signals: bool) -> Iterator[threading.Event]:
    """An event that is set after so long, or by Ctrl-C or `kill` where those are the usual way to finish."""
    stop = threading.Event()
    with contextlib.ExitStack() as stack:
        if seconds:
            timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop.set)
            timer.start()
            stack.callback(timer.cancel)
        if on_signals and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                # The interrupted code may hold the event's lock, so another thread sets it.
                before = signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
                stack.callback(signal.signal, number, before)
        yield stop
