"""A network at work: written to a file for one place, or served to any number of rovers."""

import contextlib
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write, check_output
from lanefix.formats.coordinates import Vector, on_earth
from lanefix.gnss.times import SECOND_NS
from lanefix.network.caster import Caster
from lanefix.network.config import Config
from lanefix.network.live import solve_streams
from lanefix.network.recorded import solve_files
from lanefix.network.solver import Network
from lanefix.network.stream import BaseStream

_LONGEST_PAUSE_S = 60.0  # a longer gap in recorded data is cut to this


@dataclass
class Summary:
    """What `write_base` wrote."""

    virtual_epochs: int = 0
    real_epochs: int = 0  # in which the nearest real base stood in
    mean_satellites: float = 0.0  # in the virtual epochs


def solve(network: Network, config: Config, stop: threading.Event | None = None) -> Generator[int, None, None]:
    """Check the stations now. Iterating updates the network with each epoch, and gives its time in nanoseconds."""
    live = [station for station in network.stations if station.is_live]
    if not live:
        return solve_files(network, config.nav, config.date)
    if len(live) < len(network.stations):
        raise InputError(f"{live[0].name}: is a live stream among files; the stations must be all one or the other")
    return solve_streams(network, config.nav, config.date, config.wait_s, stop)


def write_base(config: Config, ecef_m: Vector, path: StrPath, stop: threading.Event | None = None) -> Summary:
    """Write the base for a place as RTCM 3, until the stations' files end or `stop` is set."""
    if not on_earth(ecef_m):
        raise InputError(f"the place {ecef_m} is not near the Earth's surface")
    inputs = [*config.nav, *(source for one in config.stations for source in one.sources), config.path or ""]
    check_output(path, inputs)
    network, summary = Network(config.stations), Summary()
    stream = BaseStream(network, ecef_m)
    with contextlib.closing(solve(network, config, stop)) as epochs, atomic_write(path, "wb") as file:
        for _ in epochs:
            file.write(stream.encode())
            if stream.latest and stream.latest.stations:
                summary.virtual_epochs += 1
                satellites = len(set(stream.latest.epoch.satellite.tolist()))
                summary.mean_satellites += (satellites - summary.mean_satellites) / summary.virtual_epochs
            elif stream.latest:
                summary.real_epochs += 1
            if stop and stop.is_set():
                break
        if not summary.virtual_epochs + summary.real_epochs:
            raise InputError(f"{path}: not written: no station gave a usable epoch")
    return summary


def serve(
    config: Config,
    speed: float = 1.0,
    stop: threading.Event | None = None,
    on_listening: Callable[[Caster], None] = lambda _: None,
) -> None:
    """Run the caster until the stations' files end or `stop` is set.

    Files begin to play, at `speed` times their own pace, when the first client has told its place.
    """
    if not speed > 0:
        raise InputError(f"the speed must be above zero, not {speed}")
    network, stop = Network(config.stations), stop or threading.Event()
    is_live = network.stations[0].is_live
    with contextlib.closing(solve(network, config, stop)) as epochs, Caster(network, config.caster) as caster:
        on_listening(caster)
        while not (is_live or stop.is_set() or caster.has_client.wait(0.1)):
            pass
        due_s, before_ns = time.monotonic(), 0
        for time_ns in epochs:
            if not is_live and before_ns:
                due_s += min((time_ns - before_ns) / SECOND_NS, _LONGEST_PAUSE_S) / speed
            if stop.wait(max(due_s - time.monotonic(), 0)):
                break
            before_ns = time_ns
            caster.publish()
