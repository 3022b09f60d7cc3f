"""Everything that is ever done to the engine, as steps of (kind, bytes).

The board drives its engine through a `Player`, and a recording is the list of those steps. Playing them again on the
same runtime therefore gives the same solutions. Only the estimator's own steps are left out, since they have no effect
until FINISH_UPDATE, which does any that remain.
"""

import json
import sys
from array import array

from lanefix_rover.app.heap import Compactly
from lanefix_rover.options import Options
from lanefix_rover.records import MAX_ROWS, Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from lanefix_rover.app.stepped_rover import SteppedRover
    from lanefix_rover.solution import Solution

# The kinds are letters, and are stored in recordings.
NEW_ROVER = 78  # N: the options as JSON
EPHEMERIS = 69  # E: an ephemeris record's words, carried over from the previous rover
STATION = 66  # B: [id, x, y, z, antenna height, then any physical station's x, y, z] in 0.1 mm as JSON, carried over
RECEIVER = 82  # R: bytes from the receiver
RECEIVER_STEPPED = 81  # Q: the same, while updates run between the epochs
RECEIVER_UNSOLVED = 85  # U: the same while the board was behind, so their epochs were dropped
CORRECTIONS = 67  # C: bytes from the base
SECOND_RECEIVER = 86  # V: bytes from the second antenna's receiver; with none, the board stopped waiting for them
RESTART = 88  # X: empty
LOOK_AHEAD = 76  # L: empty; an orbit or a base epoch was modelled for the next epoch
FINISH_UPDATE = 70  # F: empty; the estimator gave out its estimate
RECEIVER_KINDS = (RECEIVER, RECEIVER_STEPPED, RECEIVER_UNSOLVED)
STEP_KINDS = RECEIVER_KINDS + (
    SECOND_RECEIVER,
    NEW_ROVER,
    EPHEMERIS,
    STATION,
    CORRECTIONS,
    RESTART,
    LOOK_AHEAD,
    FINISH_UPDATE,
)

USUAL_ROWS = 96  # of an epoch: two bands of 48 satellites


def load_rover() -> None:
    """Import the rover's modules."""
    # Each import within another takes about 1 KB of a Pico's 12 KB of stack, and MicroPython reports an overflow there
    # as a missing module. So the longest chains are loaded from their far ends.
    far_ends = (
        "models.ephemeris models.frames models.troposphere rover.kernels.bits rover.kernels.arrays rover.kernels.chosen"
        " models.noise rover.engine.sky rover.engine.fixing rover.engine.tracking rover.engine.estimation"
        " rover.wire.decoder rover.app.stepped_rover"
    )
    if "lanefix_rover.app.stepped_rover" not in sys.modules:
        with Compactly():
            for name in far_ends.split():
                __import__("lanefix_" + name)


def options_from(payload: bytes) -> Options:
    """The engine options in a NEW_ROVER step."""
    options = Options()
    for name, value in json.loads(payload).items():
        setattr(options, name, tuple(value) if isinstance(value, list) else value)
    return options


def handover(ephemerides: "list[array[int]]", station: "Station | None") -> "Iterator[tuple[int, bytes]]":
    """The steps that tell a new rover what the last took minutes to learn: its `knowledge`."""
    for record in ephemerides:
        yield EPHEMERIS, bytes(record)
    if station:
        fields = [station.station_id] + list(station.ecef_01mm) + [station.antenna_height_01mm]
        yield STATION, json.dumps(fields + list(station.physical_01mm or ())).encode()


def station_from(payload: bytes) -> Station:
    """The base in a STATION step."""
    station_id, x, y, z, height, *physical = json.loads(payload)
    station = Station(station_id, (x, y, z), height)
    station.physical_01mm = tuple(physical) or None
    return station


class Player:
    """Applies steps to a rover. The first step must be NEW_ROVER.

    With fewer `rows` than MAX_ROWS the rover takes less heap, but may need a block of 6 KB later.
    """

    rover: "SteppedRover"

    def __init__(self, rows: int = MAX_ROWS) -> None:
        self._rows = rows

    def play(self, kind: int, payload: bytes) -> "Sequence[Solution]":
        """Apply one step, and return the solutions that it completed."""
        if kind == RECEIVER_STEPPED:
            return self.rover.feed_stepped(payload)
        if kind in RECEIVER_KINDS:
            return self.rover.feed_receiver(payload, kind == RECEIVER)
        if kind == CORRECTIONS:
            self.rover.feed_corrections(payload)
        elif kind == LOOK_AHEAD:
            self.rover.look_ahead()
        elif kind == FINISH_UPDATE:
            self.rover.engine.estimator.finish(self.rover.on_stage)
        elif kind == SECOND_RECEIVER:
            return self.rover.feed_second(payload)
        elif kind == NEW_ROVER:
            self._replace_rover(options_from(payload))
        elif kind == EPHEMERIS:
            self.rover.learn([array("q", bytes(payload))], None)
        elif kind == STATION:
            self.rover.learn([], station_from(payload))
        elif kind == RESTART:
            self.rover.restart()
        return ()

    def _replace_rover(self, options: Options) -> None:
        load_rover()
        from lanefix_rover.app.stepped_rover import SteppedRover

        self.rover = SteppedRover(options, getattr(self, "rover", None), self._rows)
