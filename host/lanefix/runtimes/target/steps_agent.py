# Runs in MicroPython: applies a run of steps, each a kind, a 16-bit length and a payload.

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.steps import Player

FLUSH = 0  # the one step that a board never takes: the data have ended


def play_steps(player, steps):
    solutions = []
    steps, at = memoryview(steps), 0
    while at < len(steps):
        end = at + 3 + (steps[at + 1] | steps[at + 2] << 8)
        solutions += player.rover.flush() if steps[at] == FLUSH else player.play(steps[at], steps[at + 3 : end])
        at = end
    return solutions


def watch_updates(player: "Player", updates: list[list[bytes]]) -> None:
    """Have the trace of each update added to a list, by this rover and by those that take over its memory."""
    from lanefix_rover.engine.trace import capture

    estimator = player.rover.engine.estimator
    estimator.on_estimate = lambda: updates.append(list(capture(estimator)))
