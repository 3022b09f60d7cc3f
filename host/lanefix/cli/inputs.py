"""The arguments and the progress bar that all commands on a rover and a base share."""

import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from lanefix.cli import arguments
from lanefix.replay import Dataset, Inputs

Item = TypeVar("Item")


def add_inputs(parser: ArgumentParser) -> None:
    """Add the arguments that `inputs_of` reads."""
    group = add_files(parser, "rover", nargs="+", metavar="ROVER", help="the rover's files, or a board's recording")
    group.add_argument(
        "--restart-every",
        type=arguments.whole_number,
        default=0,
        metavar="S",
        help="forget all but ephemerides and base position at each multiple of S seconds",
    )


def add_files(parser: ArgumentParser, rover: str, **described: Any) -> _ArgumentGroup:
    """Add the rover as `described`, and the arguments on its base, ephemerides and date. Returns their group."""
    files: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "FILE"}
    group = parser.add_argument_group("inputs", "RINEX, UBX or RTCM 3, plain or compressed, told by content")
    group.add_argument(rover, **described)
    group.add_argument("--base", **files, help="the base's files; a recording has its own, and replay can do without")
    group.add_argument(
        "--nav",
        **files,
        help="ephemerides, if those files have none; or SP3 orbits, but not for the rover's own engine",
    )
    group.add_argument(
        "--base-ecef",
        type=arguments.position,
        metavar="X,Y,Z",
        help=f"the base's antenna reference point, overriding its own: {arguments.POSITION_HELP}",
    )
    group.add_argument("--date", type=arguments.date, help="the day of the data, for streams that do not tell it")
    return group


def inputs_of(args: Namespace) -> Inputs:
    """The inputs that the user named."""
    return Inputs(args.rover, args.base, args.nav, args.base_ecef, args.date, args.restart_every)


def add_runtime(parser: ArgumentParser) -> None:
    """Add --runtime."""
    text = "where the firmware runs: cpython, wasm, qemu or a board's serial port (default: cpython)"
    parser.add_argument("--runtime", default="cpython", help=text)


def progress(epochs: Iterable[Item], dataset: Dataset, limit: int | None = None) -> Iterator[Item]:
    """Pass on one item for each rover epoch, with a bar on stderr if that is a terminal."""
    if not sys.stderr.isatty():
        yield from epochs
        return
    from tqdm import tqdm

    total = dataset.rover_source.count_epochs()
    yield from tqdm(epochs, total=min(total, limit or total), unit=" epochs", leave=False, dynamic_ncols=True)


@contextmanager
def progress_bar(dataset: Dataset) -> Iterator[Callable[[float], object] | None]:
    """A bar for work that is not done epoch by epoch. Gives what moves it on by so many epochs, if it is shown."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    shape, total = "{l_bar}{bar}| {elapsed}<{remaining}", dataset.rover_source.count_epochs()
    with tqdm(total=total, leave=False, dynamic_ncols=True, bar_format=shape) as bar:
        yield lambda epochs: bar.update(min(epochs, total - bar.n))
