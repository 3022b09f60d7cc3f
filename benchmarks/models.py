"""Cost and error of the integer models on the emulated Cortex-M: `python -m benchmarks.models NAV`.

NAV is a navigation file with all five systems. Errors are against the float64 reference. "Roughness" is the
fourth difference of that error over five nodes a minute apart, over the root of 70: the noise of one node.
"""

import sys
from array import array
from pathlib import Path

import numpy as np

from lanefix.formats import read_ephemerides
from lanefix.gnss.orbits import Orbits
from lanefix.runtimes import MicroPython, start
from lanefix_models import orbits, signals
from lanefix_models.gpstime import WEEK_MS

_SETUP = """
import gc, time
from array import array
from lanefix_models import frames, glonass, orbits
def cost(function, *arguments):
    gc.collect()
    start = time.ticks_us()
    function(*arguments)
    return time.ticks_diff(time.ticks_us(), start)
"""


def measure(board: MicroPython, record: "array[int]", age_s: int) -> tuple[float, float, int, int]:
    """Largest error and roughness in mm, and thousands of instructions for one node and for four."""
    reference = Orbits([record])
    first_ns = int(reference.reference_ns[0]) + age_s * 10**9
    tow_ms = first_ns // 10**6 % WEEK_MS
    board.run(f"record = array('q', {list(record)})")
    found_mm = np.array(board.evaluate(f"orbits.satellite_states(record, {tow_ms}, 60000, 5)")) / 100
    truth = reference.states(0, first_ns + np.arange(5) * 60 * 10**9)
    error_mm = found_mm - 1000 * np.column_stack([truth.position_m, truth.clock_m])
    one, four = (board.evaluate(f"cost(orbits.satellite_states, record, {tow_ms}, 60000, {n})") for n in (1, 4))
    return np.linalg.norm(error_mm, axis=1).max(), np.abs(np.diff(error_mm, 4, axis=0)).max() / 70**0.5, one, four


def main(nav: Path) -> None:
    """Print a row for each system."""
    records = [record for record in read_ephemerides(nav) if orbits.is_plausible(record)]
    with start("qemu") as board:
        board.run(_SETUP)
        print("system   age_s  error_mm roughness_mm  kinstr_1  kinstr_4")
        for system, name in enumerate(signals.SYSTEM_NAMES):
            chosen = list({record[0]: record for record in records if record[0] >> 6 == system}.values())
            for age_s in (-900, 660, 1560) if system == signals.GLONASS else (-7200, 3600):
                rows = np.array([measure(board, record, age_s) for record in chosen])
                (error, roughness), (one, four) = rows.max(axis=0)[:2], rows.mean(axis=0)[2:]
                print(f"{name:8} {age_s:5} {error:9.2f} {roughness:12.3f} {one:9.0f} {four:9.0f}")
        for call in ("geodetic, (39246877327, 3011327684, 50019108144)", "ecef, 520000000000, 43000000000, 750000"):
            print(f"frames.{call.split(',')[0]}: {board.evaluate(f'cost(frames.{call})')} k instructions")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
