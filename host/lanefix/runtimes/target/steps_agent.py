# Runs in MicroPython: applies a run of steps, each a kind, a 16-bit length and a payload.

FLUSH = 0  # the one step that a board never takes: the data have ended


def play_steps(player, steps):
    solutions = []
    steps, at = memoryview(steps), 0
    while at < len(steps):
        end = at + 3 + (steps[at + 1] | steps[at + 2] << 8)
        solutions += player.rover.flush() if steps[at] == FLUSH else player.play(steps[at], steps[at + 3 : end])
        at = end
    return solutions
