"""What the rover shows the world: NMEA for the point under the antenna, and the LED."""

from lanefix_models.compat import const
from lanefix_rover.app.locality import Locality
from lanefix_rover.app.settings import GRID_NAME
from lanefix_rover.solution import FIXED, FLOAT, NONE, Solution
from lanefix_rover.wire import nmea

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.geoid import Grid
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.settings import Settings

# The LED's sixteen eighths of a second, by quality. Any other quality blinks slowly.
_PATTERNS = {FIXED: 0xFFFF, FLOAT: 0x5555, NONE: 0x0001}
_STALE_MS = const(3000)  # the LED does not claim a fix for longer than this without a new epoch
_TAG_SLACK_MS = const(25)  # time tags wander either side of the round time


class Output:
    """Sends each solution's sentences to the link, and to USB if asked."""

    def __init__(self, hardware: "Hardware", settings: "Settings") -> None:
        self.geoid = "none"  # the one that the latest heights refer to
        self.separation_01mm = 0
        self.skipped = 0  # epochs whose sentences the link was too slow for
        self._hardware = hardware
        self._settings = settings
        self._grid: Grid | None = None
        self._locality = Locality()
        self._writer = nmea.Writer((), False)
        self._baud = self._slot = self._link_free_ms = self._sent_ms = 0
        self._quality = NONE
        self._lit = False

    def apply_settings(self) -> None:
        """Choose the sentences, set the link's baud rate, and open the geoid grid if the board has one."""
        self._writer = nmea.Writer(self._settings["sentences"], self._settings["nmea_length"] == "short")
        if self._baud != self._settings["link_baud"]:
            self._baud = self._settings["link_baud"]
            self._hardware.link.init(self._baud)
        self._grid = None
        if self._settings["geoid"] == "auto":
            self._grid = _open_grid(self._hardware.board["folder"])

    def send(self, antenna: Solution, leap_s: int, receiver_separation_01mm: "int | None") -> Solution:
        """Write an epoch's sentences if they are due, and return the solution for the point under the antenna."""
        settings = self._settings
        solution = _to_ground(antenna, settings, self._locality)
        self._quality, self._sent_ms = solution.quality, self._hardware.now_ms()
        slot = 1 + (solution.tow_ms + _TAG_SLACK_MS) // (1000 // settings["rate_hz"])
        if slot != self._slot:
            self._slot = slot
            place = self._locality.geodetic(solution.ecef_01mm) if solution.quality else (0, 0, 0)
            self._choose_geoid(place, receiver_separation_01mm)
            self._write(self._writer.write(solution, leap_s, self.separation_01mm, place))
        return solution

    def gga(self, solution: Solution, leap_s: int) -> bytes:
        """The sentence that tells a caster where the rover is, or nothing while that is unknown."""
        return nmea.sentences(solution, leap_s, ("GGA",), self.separation_01mm, True) if solution.quality else b""

    def is_fixed(self, now_ms: int) -> bool:
        """Whether the latest solution is fixed, and recent."""
        return self._quality == FIXED and now_ms - self._sent_ms < _STALE_MS

    def blink(self, now_ms: int) -> None:
        """Keep the LED's pattern going."""
        pattern = _PATTERNS.get(self._quality if now_ms - self._sent_ms < _STALE_MS else NONE, 0x0F0F)
        lit = bool(pattern >> (now_ms >> 7 & 15) & 1)
        if lit != self._lit:  # on a Pico 2 W each change is a message to the radio chip
            self._lit = lit
            self._hardware.show(lit)

    def _choose_geoid(self, place: "tuple[int, int, int]", receivers_01mm: "int | None") -> None:
        grids_01mm = self._grid.separation_01mm(place[0], place[1]) if self._grid else None
        if self._grid and grids_01mm is not None:
            self.geoid, self.separation_01mm = self._grid.name, grids_01mm
        elif receivers_01mm is not None and self._settings["geoid"] != "none":
            self.geoid, self.separation_01mm = "receiver", receivers_01mm
        else:
            self.geoid, self.separation_01mm = "none", 0

    def _write(self, text: memoryview) -> None:
        # A full buffer would cut a sentence on one port and block on another, so whole epochs are left out.
        now_ms, link, size = self._hardware.now_ms(), self._hardware.link, len(text)
        busy_ms, bytes_a_second = max(self._link_free_ms - now_ms, 0), self._baud // 10
        can_catch_up = size * self._settings["rate_hz"] < bytes_a_second  # else a queue would only grow
        if (busy_ms and not can_catch_up) or size + (busy_ms + 1) * bytes_a_second // 1000 > link.tx_bytes:
            self.skipped += 1
        elif size:
            link.write(text)
            self._link_free_ms = now_ms + busy_ms + (1000 * size + bytes_a_second // 2) // bytes_a_second
        if self._settings["nmea_usb"] == "on":
            self._hardware.write(text)


def _open_grid(folder: str) -> "Grid | None":
    import os

    try:
        os.stat(folder + GRID_NAME)
    except OSError:
        return None
    from lanefix_rover.app.geoid import Grid

    return Grid(folder + GRID_NAME)


def _to_ground(antenna: Solution, settings: "Settings", locality: Locality) -> Solution:
    """The antenna's solution less its offset east, north and up from the point that the user wants."""
    east, north, up = settings["antenna_east_m"], settings["antenna_north_m"], settings["antenna_height_m"]
    if not (antenna.quality and (east or north or up)):
        return antenna
    ground = Solution(antenna.week, antenna.tow_ms)
    for name, value in antenna.__dict__.items():
        setattr(ground, name, value)
    locality.geodetic(antenna.ecef_01mm)
    e, n, u = locality.axes
    x, y, z = (antenna.ecef_01mm[i] - round(east * e[i] + north * n[i] + up * u[i]) for i in range(3))
    ground.ecef_01mm = x, y, z
    return ground
