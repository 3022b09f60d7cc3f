"""The main loop. Each pass takes the receiver's bytes, and then does one short chore.

So an epoch never waits for more than one chore. The chores take turns: corrections, the next epoch's orbits, a step of
the estimator, the recording, the sky view, and the console. Garbage is collected just after an epoch's NMEA, when the
next epoch is furthest away.
"""

import gc

from lanefix_models.compat import const
from lanefix_rover.app import steps
from lanefix_rover.app.heap import Compactly, Heap
from lanefix_rover.app.inlet import CHUNK_BYTES, MOST_CHUNK_BYTES
from lanefix_rover.app.optional import unload
from lanefix_rover.app.parts import Parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.usb_input import UsbInput
    from lanefix_rover.solution import Solution

_RELAPSE_MS = const(10_000)  # an engine that fails again this soon may be failing on what it was handed
_WAKING_MS = const(3)  # from the last byte of a burst to the end of a rest, on average
_NO_EPOCHS_MS = const(300)  # after so long without an epoch, any idle moment is a quiet one
_MEASURE_MS = const(5000)  # the least time between two counts of the free heap
_BURST_READS = const(32)  # between slow epochs a burst is read to its end, so that each has the newest base epoch


class Application(Parts):
    """The rover or the base on a board. Call `step` for ever. Make `heap` before this module is imported."""

    def __init__(self, hardware: "Hardware", heap: Heap) -> None:
        with Compactly():
            from lanefix_rover.app.arranging import start_role, start_the_rest

            super().__init__(hardware, heap, self._change)
            start_role(self)
            self._take_input: "Callable[[int], bool]" = self._take_receiver
            self._take_turn: "Callable[[int], bool]" = self._do_a_chore
            if self.second:
                from lanefix_rover.app.second_loop import SecondLoop

                loop = SecondLoop(self, self.second, self._take_receiver, self._do_a_chore, self._publish)
                self._take_input, self._take_turn = loop.take_both, loop.take_turn
        heap.release()
        self.usb: UsbInput | None = None
        self._engine_failed_ms = -_RELAPSE_MS
        self._quiet_at_ms = self._measure_at_ms = self._turn = 0
        self._has_solved = self._has_garbage = False
        start_the_rest(self)
        unload("app.setting_rules", "app.arranging")

    def step(self) -> None:
        """One pass of the main loop. Only KeyboardInterrupt gets out."""
        hardware = self.hardware
        hardware.lap_us()
        now_ms = hardware.now_ms()
        try:
            worked = self._work(now_ms)
            self.pace.spend(hardware.lap_us(), self._has_solved, now_ms)
        except MemoryError:  # in the loop itself, or in a guard
            gc.collect()
            self.errors += 1
            return
        self.has_rested = not worked
        if not worked:
            hardware.rest(self.pace.chunk_bytes)
            self.inlet.was_arriving(hardware.now_ms() - _WAKING_MS)

    def on_stall(self) -> None:
        """For the watchdog to call, when the main loop has stood still for some seconds."""
        if self.user:
            self.user.on_stall()

    def _work(self, now_ms: int) -> bool:
        """Returns whether there may be more to do at once."""
        if self.has_engine_failed:
            self._guard(Application._replace_failed_engine, now_ms)
        self._has_solved = False
        try:
            has_chunk = self._take_input(now_ms)
        except Exception as error:  # as in `_guard`
            self.note_error(error)
            has_chunk = True
        if self._has_solved:  # even a board that is behind does a chore after each epoch
            return self._tidy(now_ms) or self._take_turn(now_ms) or self.inlet.waiting > 0
        if has_chunk:
            self._has_garbage = True
            if self.inlet.waiting:
                return True
            if self.pace.should_wait():
                return False
        return self._take_turn(now_ms) or (self._has_garbage and now_ms >= self._quiet_at_ms and self._tidy(now_ms))

    def _do_a_chore(self, now_ms: int) -> bool:
        """Guarded as by `_guard`, whose call would cost as much as most chores' look for work."""
        turn = self._turn
        for _ in _CHORES:
            turn = turn + 1 if turn < _LAST_CHORE else 0
            try:
                if not _CHORES[turn](self, now_ms):
                    continue
            except Exception as error:
                self.note_error(error)
            self._turn, self._has_garbage = turn, True
            return True
        return False

    def _tidy(self, now_ms: int) -> bool:
        self._has_garbage, self._quiet_at_ms = False, now_ms + _NO_EPOCHS_MS
        if not (self.heap.after_epoch() if self._has_solved else self.heap.when_idle()):
            return False
        if now_ms >= self._measure_at_ms and not (self.base or self.player.rover.engine.estimator.is_updating):
            self._measure_at_ms = now_ms + _MEASURE_MS
            self.heap.measure()
        return True

    def _guard(self, part: "Callable[[Application, int], object]", now_ms: int) -> bool:
        """Each part is guarded alone, so that one which keeps failing cannot starve the others."""
        try:
            return bool(part(self, now_ms))
        except Exception as error:
            self.note_error(error)
            return True

    def _take_receiver(self, now_ms: int) -> bool:
        pace = self.pace  # a backlog is read in small chunks, which show better where each epoch ends
        most_bytes = CHUNK_BYTES if self.inlet.waiting > MOST_CHUNK_BYTES else pace.chunk_bytes
        chunk = self.inlet.take(now_ms, 1 if self.has_rested else pace.least_bytes(), most_bytes)
        if not chunk:
            return False
        if self.base:
            epochs = self.base.feed(chunk, now_ms)
            pace.count(len(chunk), epochs, 0)
            self.receiver.heard(epochs, now_ms)
            return True
        if self.player.rover.engine.next_tow_ms < 0:
            self._guard(Application._take_burst, now_ms)
        self._feed(chunk, now_ms)
        return True

    def _feed(self, chunk: memoryview, now_ms: int) -> None:
        rover, pace = self.player.rover, self.pace
        dropped = -rover.dropped
        should_solve = pace.should_solve(len(chunk), self.inlet.waiting, self.settings["rate_hz"])
        solutions = self.play(steps.RECEIVER_STEPPED if should_solve else steps.RECEIVER_UNSOLVED, chunk)
        dropped += rover.dropped
        pace.count(len(chunk), len(solutions), dropped)
        self.receiver.heard(len(solutions) + dropped, now_ms)
        if solutions or dropped:
            self._publish(solutions, dropped)

    def _publish(self, solutions: "Sequence[Solution]", dropped: int) -> None:
        self._has_solved = bool(solutions)
        try:
            sent = [self._send(solution) for solution in solutions]
        finally:
            if self.journal:  # after the NMEA, which must not wait for a card
                self.journal.outcome(solutions, dropped)
        for listener in self.listeners:
            for solution in sent:
                listener(solution)

    def _send(self, solution: "Solution") -> "Solution":
        is_new_second = not self.solution or self.solution.tow_ms // 1000 != solution.tow_ms // 1000
        self.solution = solution = self.output.send(solution, self.player.rover, self.receiver.separation_01mm)
        self.pace.delivered(self.hardware.now_ms() - self.inlet.arrived_ms)
        if self.corrections.caster and is_new_second:
            self.corrections.caster.locate(solution, self.gga())
        if self.mark and self.mark.take(solution, self.hardware, self.journal, self.output):
            self.mark = None
            unload("app.marks", "app.mark_file")
        return solution

    def _take_burst(self, now_ms: int) -> None:
        for _ in range(_BURST_READS):
            if not self._take_corrections(now_ms):
                break

    def _take_corrections(self, now_ms: int) -> bool:
        return self.corrections.poll(now_ms, self.output.ubx.link if self.output.ubx else None)

    def _run_engine(self, now_ms: int) -> bool:
        """The next epoch comes first, since it would otherwise do that modelling itself."""
        if self.base:
            return self.base.poll(now_ms)
        if self.has_engine_failed or not self.player.rover.can_look_ahead():
            return self.step_estimator()
        self.play(steps.LOOK_AHEAD, b"")
        return True

    def _attend(self, now_ms: int) -> bool:
        """The role, the receiver's set-up, the LED, the antennas, the user's module, a mark and the recording."""
        if self.has_new_role:
            with Compactly():
                from lanefix_rover.app.base.role import follow_role

                follow_role(self, False)
        self.receiver.poll(now_ms)
        self.output.blink(now_ms)
        if self.antennas and self.antennas.poll():
            self.new_engine()
        if self.user:
            self.user.poll(now_ms)
        if self.mark and (trouble := self.receiver.trouble(now_ms)):
            self.mark.give_up(trouble, self.hardware)
            self.mark = None
        journal = self.journal
        if not journal:
            return False
        has_written = journal.poll(now_ms, self.usb.terminal.heard_ms if self.usb else 0)
        if journal.failure:
            self.stop_log("stopped: " + journal.failure)
            self.hardware.say("log " + self.log_status)
        return has_written

    def _send_the_rest(self, now_ms: int) -> bool:
        """The sky view, Wi-Fi's callers, and corrections for the receiver."""
        forwarder = self.corrections.forwarder
        return self.output.poll(now_ms) | (forwarder.poll(now_ms) if forwarder else False)

    def _serve_console(self, now_ms: int) -> bool:
        if self.usb:
            return self.usb.poll(now_ms)
        if not self.hardware.has_key():
            return False
        from lanefix_rover.app.usb_input import UsbInput

        self.usb = UsbInput(self)
        return True

    def _change(self, name: str, text: str) -> None:
        from lanefix_rover.app.arranging import apply

        self.settings.set(name, text)
        apply(self, name, self.settings.engine_options())
        unload("app.setting_rules", "app.arranging")

    def _replace_failed_engine(self, now_ms: int) -> None:
        inherit, self._engine_failed_ms = now_ms - self._engine_failed_ms >= _RELAPSE_MS, now_ms
        self.new_engine(inherit)


# Each does a few milliseconds of work, and returns whether it had any.
_CHORES = (
    Application._take_corrections,
    Application._run_engine,
    Application._attend,
    Application._send_the_rest,
    Application._serve_console,
)
_LAST_CHORE = len(_CHORES) - 1
