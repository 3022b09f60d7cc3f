"""`lanefix strategies`."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import asdict

from lanefix.cli.inputs import add_inputs, inputs_of, progress
from lanefix.crosscheck import compare_strategies
from lanefix.reference.comparison import LaneScore, StrategyScore
from lanefix.replay import load
from lanefix.replay.saving import input_lines

_LONG_RUN = ("East cm", "North cm", "Up cm", "N1 fixed", "N1 right", "WL fixed", "WL right")
_RESTARTS = ("N1 fixed", "N1 right", "N1 time", "WL fixed", "WL right", "WL time")


def add_arguments(parser: ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = "The rover must stand still. --restart-every sets the second test's windows (default: 900)."


def run(args: Namespace) -> int:
    dataset = load(inputs_of(args))
    found = compare_strategies(dataset, lambda epochs: progress(epochs, dataset))
    if args.json:
        print(json.dumps(asdict(found) | {"base": dataset.base_position.as_json()}))
        return 0
    place = ", ".join(f"{value:.4f}" for value in found.rover_ecef_m)
    print(f"Baseline {found.baseline_m / 1000:.1f} km, judged by a static solution at {place}")
    print(*input_lines(dataset), sep="\n")
    print(f"\nTest 1: one run of {found.epochs} epochs")
    _print_table(_LONG_RUN, [(score, _long_run(score)) for score in found.scores])
    print(f"\nTest 2: {found.windows} windows of {found.window_s:g} s")
    _print_table(_RESTARTS, [(s, [*_restarts(s.carrier), *_restarts(s.wide_lane)]) for s in found.scores])
    return 0


def _print_table(columns: Sequence[str], rows: Sequence[tuple[StrategyScore, Sequence[str]]]) -> None:
    for label, cells in [("Strategy", columns), *((f"{s.strategy} {s.title}", cells) for s, cells in rows)]:
        print(f"{label:<25}" + "".join(f"{cell:>10}" for cell in cells))


def _long_run(score: StrategyScore) -> list[str]:
    cells = [f"{100 * rms_m:.1f}" for rms_m in score.rms_enu_m] if score.rms_enu_m else ["-"] * 3
    for lane in (score.carrier, score.wide_lane):
        cells += [_percent(lane.fixed), _percent(lane.right)] if lane else ["-"] * 2
    return cells


def _restarts(lane: LaneScore | None) -> list[str]:
    if lane is None:
        return ["-"] * 3
    time = "-" if lane.mean_time_s is None else f"{lane.mean_time_s:.0f} s"
    return [_percent(lane.windows_fixed), _percent(lane.windows_right), time]


def _percent(share: float | None) -> str:
    """Rounded down, so that 100% means all."""
    return "-" if share is None else f"{int(1000 * share + 1e-9) / 10:.1f}%"
