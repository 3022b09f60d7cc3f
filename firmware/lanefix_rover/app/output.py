"""What the rover shows the world: NMEA and UBX for the point under the antenna, and the LED."""

from lanefix_models.compat import const
from lanefix_rover.app.link import Link
from lanefix_rover.app.locality import Locality
from lanefix_rover.app.optional import has_file, unload
from lanefix_rover.app.settings import GRID_NAME
from lanefix_rover.solution import FIXED, FLOAT, NONE, Solution
from lanefix_rover.wire import nmea

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.geoid import Grid
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.nmea_server import NmeaServer
    from lanefix_rover.app.settings import Settings
    from lanefix_rover.app.sky_view import SkyView
    from lanefix_rover.app.stepped_rover import SteppedRover
    from lanefix_rover.app.ubx_output import UbxOutput
    from lanefix_rover.app.vehicle import Vehicle

# The LED's sixteen eighths of a second, by quality. Any other quality blinks slowly.
_PATTERNS = {FIXED: 0xFFFF, FLOAT: 0x5555, NONE: 0x0001}
_STALE_MS = const(3000)  # the LED does not claim a fix for longer than this without a new epoch
_TAG_SLACK_MS = const(25)  # time tags wander either side of the round time


class Output:
    """Sends each solution to the link, and to USB and Wi-Fi if asked. `change` lets a driver change a setting."""

    def __init__(self, hardware: "Hardware", settings: "Settings", change: "Callable[[str, str], None]") -> None:
        self.geoid = "none"  # the one that the latest heights refer to
        self.separation_01mm = 0
        self.skipped = self.skipped_skies = 0  # epochs and sky views that the link was too slow for
        self.is_shared = False  # the host has asked for the output on USB, whatever the settings say
        self.ubx: UbxOutput | None = None
        self.server: NmeaServer | None = None
        self.heading_text: "Callable[[Solution, list[str]], bytes] | None" = None  # with a second antenna
        self._vehicle: Vehicle | None = None
        self._hardware, self._settings, self._change = hardware, settings, change
        self.link = Link(hardware)
        self._sky: SkyView | None = None
        self._unsent: list[bytes] = []  # parts of the sky view that wait for room on the link
        self._grid: Grid | None = None
        self._locality = Locality()
        self._writer = nmea.Writer((), False)
        self._slot = self._sent_ms = 0
        self._quality = NONE
        self._lit = False

    def apply_settings(self) -> None:
        """Set the link's baud rate, choose the messages, and open the geoid grid if the board has one."""
        settings = self._settings
        self.link.set_baud(settings["link_baud"])
        self._writer = nmea.Writer(settings["sentences"], settings["nmea_length"] == "short")
        if not settings["ubx"]:
            self.ubx = None
            unload("app.ubx_output", "app.ubx_port", "wire.ubx_nav", "wire.requests")
        elif self.ubx:
            self.ubx.choose()
        else:
            from lanefix_rover.app.ubx_output import UbxOutput

            self.ubx = UbxOutput(self._hardware, self.link, settings, self._change)
        choices = settings.chosen("antenna_offset_m"), settings.chosen("heading_offset_deg") or 0.0
        if not any(choices):
            self._vehicle = None
            unload("app.vehicle")
        elif not self._vehicle or self._vehicle.choices != choices:
            from lanefix_rover.app.vehicle import Vehicle

            self._vehicle = Vehicle(*choices)
        self._sky = self._grid = None
        unload("app.sky_view", "wire.sky", "engine.sightings")
        path = self._hardware.board["folder"] + GRID_NAME
        if settings["geoid"] == "auto" and has_file(path):
            from lanefix_rover.app.geoid import Grid

            self._grid = Grid(path)

    def send(self, antenna: Solution, rover: "SteppedRover", receiver_separation_01mm: "int | None") -> Solution:
        """Write an epoch's messages if they are due, and return the solution for the point under the antenna."""
        settings = self._settings
        solution = _to_ground(self._vehicle.apply(antenna) if self._vehicle else antenna, settings, self._locality)
        self._quality, self._sent_ms = solution.quality, self._hardware.now_ms()
        slot = 1 + (solution.tow_ms + _TAG_SLACK_MS) // (1000 // settings["rate_hz"])
        if slot != self._slot:
            self._slot = slot
            place = self._locality.geodetic(solution.ecef_01mm) if solution.quality else (0, 0, 0)
            self._choose_geoid(place, receiver_separation_01mm)
            self._write_epoch(solution, rover, place)
            self._write_sky(solution, rover)
        return solution

    def poll(self, now_ms: int) -> bool:
        """Do what is due between two epochs, and return whether there was any."""
        if self.server:
            self.server.poll(now_ms)
        if self._unsent and self.link.has_room_between_epochs(len(self._unsent[0])):
            self.link.write(self._unsent.pop(0))
            return True
        return self._sky.poll() if self._sky else False

    def gga(self, solution: Solution, leap_s: int) -> bytes:
        """The sentence that tells a caster where the rover is, or nothing while that is unknown."""
        return nmea.sentences(solution, leap_s, ("GGA",), self.separation_01mm, True) if solution.quality else b""

    def is_fixed(self, now_ms: int) -> bool:
        """Whether the latest solution is fixed, and recent."""
        return self._quality == FIXED and now_ms - self._sent_ms < _STALE_MS

    def signal(self, quality: int) -> None:
        """Have the LED show a quality, for a base, which has no solutions."""
        self._quality, self._sent_ms = quality, self._hardware.now_ms()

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

    def _write_epoch(self, solution: Solution, rover: "SteppedRover", place: tuple[int, int, int]) -> None:
        """The NMEA is on its way before the UBX is made."""
        ubx, link, leap_s = self.ubx, self.link, rover.calendar.leap_seconds
        text: "bytes | memoryview" = self._writer.write(solution, leap_s, self.separation_01mm, place)
        if self.heading_text:  # HDT joins the default sentences
            text = bytes(text) + self.heading_text(
                solution, self._settings["sentences"] if "sentences" in self._settings.changed else ["HDT"]
            )
        has_room = link.has_room_for_epoch(len(text) + (ubx.link.size if ubx else 0), self._settings["rate_hz"])
        if has_room:
            link.write(text)
        else:
            self.skipped += 1
        if ubx:
            ubx.begin(solution, leap_s, self.separation_01mm, place, rover.engine.tracker.base.site.anchor_01mm)
            if has_room:
                link.write(ubx.epoch(ubx.link))
        if self._is_on_usb():
            self._hardware.write(bytes(text) + ubx.epoch(ubx.usb) if ubx else text)
        if self.server:
            self.server.write(bytes(text) + ubx.epoch(ubx.plain) if ubx else text)

    def _write_sky(self, solution: Solution, rover: "SteppedRover") -> None:
        """Readers want a whole sky view between two epochs, so what the link has had no room for is given up."""
        if self._unsent:
            self._unsent = []
            self.skipped_skies += 1
        ubx, as_nmea = self.ubx, "GSV" in self._settings["sentences"]
        as_ubx = ubx.wants_sky() if ubx else False
        if not self._sky and (as_nmea or as_ubx):
            from lanefix_rover.app.sky_view import SkyView

            self._sky = SkyView()
        view = self._sky.take(solution, rover.engine, as_nmea, as_ubx) if self._sky else None
        if view:
            text, satellites = view
            link, usb, plain = ubx.skies(solution.tow_ms, satellites) if ubx else (b"", b"", b"")
            self._unsent = [part for part in (text, link) if part]
            if self._is_on_usb():
                self._hardware.write(text + usb)
            if self.server:
                self.server.write(text + plain)

    def _is_on_usb(self) -> bool:
        return self.is_shared or self._settings["nmea_usb"] == "on"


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
