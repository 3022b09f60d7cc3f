"""The options that choose how the reference engine works."""

import argparse
from dataclasses import replace

from lanefix.cli.arguments import positive
from lanefix.reference.method import ESTIMATORS, MOTIONS, STRATEGIES, TROPOSPHERES, Method

_FIELDS = ("strategy", "motion", "motion_noise", "estimator", "height_m", "code_only", "troposphere")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the reference engine's options, each with None for its default."""
    group = parser.add_argument_group("reference engine")
    titles = "; ".join(f"{number}: {strategy.title}" for number, strategy in STRATEGIES.items())
    group.add_argument("--strategy", type=int, choices=STRATEGIES, metavar="1..8", help=f"{titles} (default: 7)")
    group.add_argument("--motion", choices=MOTIONS, help="what links one position to the next (default: free)")
    group.add_argument(
        "--motion-noise", type=positive, metavar="Q", help="m^2/s^3 on velocity, m^2/s^5 on acceleration (default: 1)"
    )
    group.add_argument("--estimator", choices=ESTIMATORS, help="(default: kalman)")
    group.add_argument("--height", type=float, dest="height_m", metavar="M", help="hold this ellipsoidal height")
    group.add_argument("--code-only", action="store_true", default=None, help="use no phase")
    group.add_argument("--troposphere", choices=TROPOSPHERES, help="(default: saastamoinen)")
    group.add_argument("--stack", type=int, metavar="N", help="Seghizzi's least squares on N epochs at a time")


def method_from(args: argparse.Namespace) -> Method | None:
    """The method that the options describe, or None if none was given."""
    given = {name: getattr(args, name) for name in _FIELDS if getattr(args, name) is not None}
    if args.stack is None:
        return Method(**given) if given else None
    return replace(Method.seghizzi(args.stack), **given)
