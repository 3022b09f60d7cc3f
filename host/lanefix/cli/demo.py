"""`lanefix demo`."""

import argparse
import dataclasses

from lanefix import simulate
from lanefix.cli.inputs import add_runtime
from lanefix.formats.atomic import check_page_path
from lanefix.simulate import DEMO


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runtime(parser)
    parser.add_argument("--seed", type=int, default=DEMO.seed, metavar="N", help="another sky, and other slips")
    parser.add_argument("--report", metavar="OUT.html", help="write plots, and the cause of each lost fix")


def run(args: argparse.Namespace) -> int:
    scenario = dataclasses.replace(DEMO, seed=args.seed)
    if args.report:
        check_page_path(args.report)
    print(
        f"Simulated data: a {scenario.speed_mps * scenario.duration_s / 1000:.1f} km drive at "
        f"{scenario.speed_mps:g} m/s under {scenario.satellites} satellites, with cycle slips and a "
        f"{scenario.outages[0].duration_s:g} s underpass.\nRunning the firmware on {args.runtime}.",
        flush=True,
    )
    score = simulate.run(scenario, args.runtime, args.report)
    if score.rms_enu_m is None:
        print(f"No fix in {score.epochs} epochs.")
        return 1
    east, north, up = (1000 * error_m for error_m in score.rms_enu_m)
    print(f"  time to fix   {score.first_fix_s:g} s")
    print(f"  fixed         {score.fixed / score.epochs:.1%} of {score.epochs} epochs, {score.wrong} wrong")
    print(f"  error (RMS)   {east:.1f} mm east, {north:.1f} mm north, {up:.1f} mm up, against the truth")
    print("  base          {:.4f},{:.4f},{:.4f} (ECEF), sent by the simulated base".format(*scenario.base_ecef_m))
    return 1 if score.wrong else 0
