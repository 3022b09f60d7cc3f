"""`lanefix flash`."""

import argparse
import sys

from lanefix.cli.board_arguments import add_geoid, add_port
from lanefix.device import board_names, flash


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    boards = f"{', '.join(board_names())}, or a folder with a board.toml (default: as the board says)"
    parser.add_argument("--board", metavar="NAME", help=boards)
    parser.add_argument("--settings", metavar="FILE", help="install these settings (default: keep the board's)")
    parser.add_argument("--certificate", metavar="FILE", help="the root certificate of a TLS caster, PEM or DER")
    own = "install your own module, whose on_solution gets each solution; none takes it out (default: keep the board's)"
    parser.add_argument("--user", metavar="FILE", help=own)
    parser.add_argument("--antex", metavar="FILE", help="install these antennas' offsets (default: keep the board's)")
    add_geoid(parser)


def run(args: argparse.Namespace) -> int:
    report = flash(
        args.port,
        args.board,
        settings=args.settings,
        certificate=args.certificate,
        geoid=args.geoid,
        around=args.around,
        user=args.user,
        antex=args.antex,
        progress=_show,
    )
    print(f"{report.port}: copied and verified {report.copied} files for {report.board}")
    for name in report.set_aside:
        print(f"the board's earlier file is now {name}")
    print(f"self-test {'passed' if report.passed else 'FAILED'}: {report.self_test}")
    return 0 if report.passed else 1


def _show(text: str) -> None:
    if not text.startswith("copying"):
        print(text.ljust(20 * sys.stderr.isatty()), file=sys.stderr)
    elif sys.stderr.isatty():
        print(text, end="\r", file=sys.stderr)
