"""Everything that is ever done to the engine, as steps of (kind, bytes).

The board drives its engine through a `Player` and through nothing else, and a recording is the list of those
steps. Playing them again on the same runtime therefore gives the same solutions.
"""

import gc
import json
import sys
from array import array

from lanefix_rover.app.heap import dismantle
from lanefix_rover.options import Options
from lanefix_rover.records import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.rover import Rover
    from lanefix_rover.solution import Solution

# The kinds are letters, and are stored in recordings.
NEW_ROVER = 78  # N: the options as JSON
EPHEMERIS = 69  # E: an ephemeris record's words, carried over from the previous rover
STATION = 66  # B: [id, x, y, z, antenna height] in 0.1 mm as JSON, carried over likewise
RECEIVER = 82  # R: bytes from the receiver
RECEIVER_UNSOLVED = 85  # U: the same while the board was behind, so their epochs were dropped
CORRECTIONS = 67  # C: bytes from the base
RESTART = 88  # X: empty
STEP_KINDS = (NEW_ROVER, EPHEMERIS, STATION, RECEIVER, RECEIVER_UNSOLVED, CORRECTIONS, RESTART)

# Each import within another takes about 1 KB of a Pico's 12 KB of stack, and MicroPython reports an overflow there as a
# missing module. So the longest chains are loaded from their far ends.
_FAR_ENDS = (
    "models.ephemeris rover.kernels.orbit rover.kernels.factor rover.engine.resolver rover.engine.fit"
    " rover.engine.engine"
)


def load_rover() -> None:
    """Import the rover's modules."""
    if "lanefix_rover.rover" not in sys.modules:
        for name in _FAR_ENDS.split():
            __import__("lanefix_" + name)
        __import__("lanefix_rover.rover")


def options_from(payload: bytes) -> Options:
    """The engine options in a NEW_ROVER step."""
    options = Options()
    for name, value in json.loads(payload).items():
        setattr(options, name, tuple(value) if isinstance(value, list) else value)
    return options


class Player:
    """Applies steps to a rover. The first step must be NEW_ROVER."""

    rover: "Rover"

    def play(self, kind: int, payload: bytes) -> "list[Solution]":
        """Apply one step, and return the solutions that it completed."""
        if kind == RECEIVER or kind == RECEIVER_UNSOLVED:  # noqa: SIM109
            return self.rover.feed_receiver(payload, kind == RECEIVER)
        if kind == CORRECTIONS:
            self.rover.feed_corrections(payload)
        elif kind == NEW_ROVER:
            self._replace_rover(options_from(payload))
        elif kind == EPHEMERIS:
            self.rover.learn([array("q", bytes(payload))], None)
        elif kind == STATION:
            station_id, x, y, z, height = json.loads(payload)
            self.rover.learn([], Station(station_id, (x, y, z), height))
        elif kind == RESTART:
            self.rover.restart()
        return []

    def handover(self) -> "list[tuple[int, bytes]]":
        """The steps that tell a new rover what this one took minutes to learn: ephemerides and base position."""
        ephemerides, station = self.rover.knowledge()
        steps = [(EPHEMERIS, bytes(record)) for record in ephemerides]
        if station:
            fields = [station.station_id] + list(station.ecef_01mm) + [station.antenna_height_01mm]
            steps.append((STATION, json.dumps(fields).encode()))
        return steps

    def _replace_rover(self, options: Options) -> None:
        load_rover()
        from lanefix_rover.kernels import arrays
        from lanefix_rover.rover import Rover

        if hasattr(self, "rover"):  # a board has no room for two
            arrays.spare += dismantle(self.rover, "lanefix_rover.engine.")
            del self.rover
            gc.collect()
        self.rover = Rover(options)
        arrays.spare.clear()
