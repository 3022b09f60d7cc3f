"""The rover: receiver bytes and correction bytes in, solutions out."""

from lanefix_rover import reasons
from lanefix_rover.app.heap import Compactly
from lanefix_rover.options import Options
from lanefix_rover.records import MAX_ROWS, ROW_WORDS

with Compactly():  # or the code would be strewn over a board's heap, and leave no room for a matrix
    from lanefix_rover.engine.epoch import Engine
    from lanefix_rover.wire.calendar import Calendar
    from lanefix_rover.wire.decoder import Decoder, Listener
    from lanefix_rover.wire.epochs import new_tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lanefix_rover.records import Epoch, Station
    from lanefix_rover.second import Second
    from lanefix_rover.solution import Audit, SignalStatus, Solution
    from lanefix_rover.wire.epochs import Tables


class Rover:
    """Feed it both streams in any chunks, in the order they arrive. Either may be UBX or RTCM 3.

    `on_frame`, if set, is called with (protocol, message, frame) for each good frame from the receiver. `on_stage`
    is called with the name of each part of the work as it begins. `receiver` and `corrections` count each stream's
    frames and errors.
    """

    _second: "Second | None" = None

    def __init__(self, options: "Options | None" = None) -> None:
        options = options or Options()
        self._engine = Engine(options, self._stage)
        self._begin(options, (new_tables(1, MAX_ROWS), new_tables(2, MAX_ROWS)))

    def _begin(self, options: Options, tables: "tuple[Tables, Tables]") -> None:
        """Make all but the engine. The decoders fill these tables of rows: one, and two for the base's last epochs."""
        self.on_frame: "Callable[[int, int, memoryview], None] | None" = None
        self._on_base_frame: "Callable[[int, int, memoryview], None] | None" = None
        self.on_stage: "Callable[[str], None] | None" = None
        self.dropped = 0
        self._solutions: "list[Solution]" = []
        self._solving, self._stepped = True, False
        self._tables = tables
        self.calendar = Calendar(options.week_hint)
        self.receiver = Decoder(self.calendar, _FromReceiver(self), tables=self._tables[0])
        self.corrections = Decoder(self.calendar, _FromBase(self), tables=self._tables[1])
        if not options.second_antenna:
            self._second = None
            return
        if not self._second:
            with Compactly():
                from lanefix_rover.second import Second

                self._second = Second(self._engine, len(tables[0][0]) // ROW_WORDS)
        self._second.reset(options, self.calendar, self.receiver)

    def feed_receiver(self, data: bytes, solve: bool = True) -> "list[Solution]":
        """One solution for each epoch that these bytes complete. Without `solve`, epochs are counted as `dropped`."""
        self._stage("decode")
        self._solutions, self._solving = [], solve
        self.receiver.feed(data)
        return self._solutions

    def feed_corrections(self, data: bytes) -> None:
        """Take bytes from the base."""
        self._stage("decode")
        self.corrections.feed(data)

    def feed_second(self, data: bytes) -> "list[Solution]":
        """Take bytes from the second antenna's receiver. Give each of its epochs before the first's of that time.

        It needs the option `second_antenna`. Only on a board does it ever complete a solution.
        """
        if not self._second:
            raise ValueError("set the option second_antenna first")
        self._stage("decode")
        return self._second.feed(data)

    def flush(self) -> "list[Solution]":
        """The streams have ended: solve what is held."""
        self._solutions, self._solving = [], True
        self.corrections.flush()
        if self._second:
            self._solutions = self._second.release()
            self._second.decoder.flush()
        self.receiver.flush()
        return self._solutions

    def restart(self) -> None:
        """Forget all but ephemerides and the base."""
        self._engine.restart(reasons.RESTARTED)

    def signals(self) -> "list[SignalStatus]":
        """What became of each of the receiver's signals in the latest epoch."""
        from lanefix_rover.engine.inspection import signals

        return list(signals(self._engine))

    def audit(self) -> "Audit | None":
        """The resolver's problem and answer, or None if it did not run in the latest epoch."""
        from lanefix_rover.engine.audit import audit

        return audit(self._engine)

    def knowledge(self) -> "tuple[list[array[int]], Station | None]":
        """The ephemerides and the base station, which take minutes to receive."""
        return list(self._engine.ephemerides.sets.values()), self._engine.tracker.base.station

    def learn(self, ephemerides: "list[array[int]]", station: "Station | None") -> None:
        """Take over another rover's `knowledge`."""
        for record in ephemerides:
            self._engine.ephemerides.add(record, self._engine.tow_ms)
        if station:
            self._engine.tracker.base.learn(station)

    def _stage(self, name: str) -> None:
        if self.on_stage:
            self.on_stage(name)


class _FromReceiver(Listener):
    def __init__(self, rover: Rover) -> None:
        self._rover = rover

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if self._rover.on_frame:
            self._rover.on_frame(protocol, message, frame)

    def on_epoch(self, epoch: "Epoch") -> None:
        rover = self._rover
        rover.corrections.wait(epoch.tow_ms)
        if not rover._solving:
            rover.dropped += 1
        elif rover._second:
            rover._solutions += rover._second.solve(epoch, rover._stepped)
        else:
            rover._solutions.append(rover._engine.solve(epoch, rover._stepped))

    def on_ephemeris(self, record: "array[int]") -> None:
        self._rover.learn([record], None)


class _FromBase(Listener):
    def __init__(self, rover: Rover) -> None:
        self._rover, self._engine = rover, rover._engine

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        if self._rover._on_base_frame:
            self._rover._on_base_frame(protocol, message, frame)

    def on_epoch(self, epoch: "Epoch") -> None:
        self._engine.tracker.base.epochs.add(epoch)

    def on_ephemeris(self, record: "array[int]") -> None:
        self._engine.ephemerides.add(record, self._engine.tow_ms)

    def on_station(self, station: "Station") -> None:
        self._engine.tracker.base.learn(station)

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: "tuple[int | None, ...]") -> None:
        self._engine.tracker.base.learn_biases(aligned, biases_mm)
