"""A base's position: how it is found and kept, and whether the antenna is still there."""

from lanefix_models import frames
from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.app.base import kept
from lanefix_rover.app.base.average import Average
from lanefix_rover.app.base.kept import Position
from lanefix_rover.app.base.sightings import Viewpoint
from lanefix_rover.app.base.standalone import first_position, fit_code, moved
from lanefix_rover.app.base.watch import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lanefix_rover.app.base.fitting import Fit
    from lanefix_rover.app.base.sightings import Sighting
    from lanefix_rover.app.settings import Settings

TYPED = "typed in"

_FAR_M = const(10.0)  # under an open sky, a standalone position is never this wrong for long
_FAR_SIGMAS = const(6.0)
_ASTRAY_M = const(100.0)  # a survey's first position was a bad one, or the antenna has been carried off
_CONTRARY_EPOCHS = const(5)  # in a row, to change the pseudoranges' verdict; nothing is sent meanwhile
_RETURN_MS = const(10_000)  # an antenna that is back within this time was only bumped
_UNCHECKED_MS = const(45_000)  # a receiver that gives ephemerides at all has some by then


def antenna_over(point_01mm: tuple[int, int, int], settings: "Settings") -> tuple[int, int, int]:
    """The antenna's reference point, by the settings that give its offset from the point on the ground."""
    lat, lon, _ = frames.geodetic(point_01mm)
    axes = frames.enu_axes(frames.radians(lat), frames.radians(lon))
    east, north, up = settings["antenna_east_m"], settings["antenna_north_m"], settings["antenna_height_m"]
    return moved(point_01mm, [1e-4 * (east * e + north * n + up * u) for e, n, u in zip(*axes)])


class Site:
    """`position` is None until there is one, and `average` grows meanwhile. `say` tells the user of each change.

    `far_m` is how far off the pseudoranges place the antenna: 0 if they agree, and None before they can tell.
    `trouble` is what is wrong with the file.
    """

    def __init__(self, folder: str, settings: "Settings", say: "Callable[[str], None]") -> None:
        self._folder, self._settings, self._say = folder, settings, say
        self.position: Position | None = None
        self.trouble = ""
        self.sighted: "dict[int, Sighting]" = {}  # in the latest epoch, by satellite
        self._viewpoint: Viewpoint | None = None
        try:
            self.position = kept.load(folder)
        except ValueError as error:
            self.trouble = str(error)
        self.waits_for_check = True  # it may have been carried anywhere while it was off, or a digit may be wrong
        self._begin()
        self.follow_settings()

    def follow_settings(self) -> None:
        """Take on a position that has been typed in."""
        if self._settings["station_position"]:
            self.adopt(antenna_over(self._settings["station_position"], self._settings), TYPED)

    def adopt(self, ecef_01mm: tuple[int, int, int], origin: str) -> None:
        """Use and keep this position from now on, unless it is the present one."""
        old = self.position
        if not old or old.ecef_01mm != ecef_01mm:
            if self.trouble and not old:
                kept.set_aside(self._folder)
            self.position = Position(ecef_01mm, origin)
            instead = "; it was %s m, %s" % (old.ecef_text(), old.origin) if old else ""
            self._say("base position: %s m, %s%s" % (self.position.ecef_text(), origin, instead))
            self._begin()
            self._keep()

    def survey_again(self) -> None:
        """Survey again. Raises OSError."""
        kept.set_aside(self._folder)
        self.position, self.trouble = None, ""
        self._begin()

    def trust_again(self) -> None:
        """Take the user's word that the antenna is in its place."""
        if self.position and self.position.moved_m:
            self.position.moved_m = 0.0
            self._keep()
        self._begin()

    def is_averaging(self) -> bool:
        """Whether it is finding its own position."""
        return not (self.position or self.trouble) and self._settings["station_survey"] == "average"

    def is_unchecked(self) -> bool:
        """Whether it is still waiting for the first word from the pseudoranges."""
        return self.waits_for_check and self.far_m is None

    def why_astray(self) -> str:
        """How the antenna is known not to be at the position, with the remedy, or nothing."""
        position = self.position
        if position and self.far_m:
            remedy = "put it back, or give it a new one with station_position (height above the ellipsoid) or `survey`"
            return "the antenna is about %d m from its position; %s" % (round(self.far_m), remedy)
        if position and (position.moved_m or self.phase_watch.move_m):
            remedy = "put it back and type `reset`, or give it a new position with station_position or `survey`"
            return "the antenna has moved by %.2f m; %s" % (position.moved_m or self.phase_watch.move_m, remedy)
        return ""

    def may_send(self) -> bool:
        """Whether the latest epoch was measured at the position, as far as can be told."""
        return bool(self.position) and not (self.why_astray() or self._contrary or self.is_unchecked())

    def take_epoch(self, sightings: "list[Sighting]", tow_ms: int, tow_ns: int) -> "Iterator[None]":
        """Take an epoch, in short steps."""
        for sighting in sightings:
            sighting.find_satellite(tow_ms, tow_ns, self.sighted.get(sighting.satellite))
            yield
        self.sighted = {one.satellite: one for one in sightings}
        if not self._viewpoint and self.is_averaging() and (found := first_position(sightings)):
            self._viewpoint = Viewpoint(found)
        viewpoint = self._viewpoint
        if not viewpoint:
            return
        views = [viewpoint.view(one) for one in sightings]
        self.phase_watch.take(views, tow_ms)
        code = fit_code(views)
        if self.position:
            self._check_code(code, tow_ms)
            self._check_phases(self.position, tow_ms)
        elif self.phase_watch.move_m or code and code.length_m > _ASTRAY_M:
            self._begin()
        elif code and self.is_averaging():
            self.average.add(moved(viewpoint.ecef_01mm, code.move_m), tow_ms, 1 + int(1000 * code.weight))
            if self.average.span_ms >= 1000 * self._settings["station_survey_s"]:
                self.adopt(self.average.mean_01mm(), "averaged for %d s" % (self.average.span_ms // 1000))

    def _begin(self) -> None:
        self.phase_watch, self.average = Watch(), Average()
        self.far_m: float | None = None
        self._viewpoint = Viewpoint(self.position.ecef_01mm) if self.position else None
        self._contrary = 0
        self._first_ms = self._still_ms = -1

    def _check_code(self, code: "Fit | None", tow_ms: int) -> None:
        if self._first_ms < 0:
            self._first_ms = tow_ms
        if self.far_m is None and abs(diff_ms(tow_ms, self._first_ms)) >= _UNCHECKED_MS:
            self.waits_for_check = False
        if code:
            far_m = code.length_m if code.length_m > _FAR_M and code.sigmas > _FAR_SIGMAS else 0.0
            is_contrary = self.far_m is not None and bool(far_m) != bool(self.far_m)
            self._contrary = self._contrary + 1 if is_contrary else 0
            if self._contrary in (0, _CONTRARY_EPOCHS):
                self.far_m, self._contrary = far_m, 0

    def _check_phases(self, position: Position, tow_ms: int) -> None:
        if not self.phase_watch.move_m:
            self._still_ms = tow_ms
        elif not (position.moved_m or self.far_m) and abs(diff_ms(tow_ms, self._still_ms)) > _RETURN_MS:
            position.moved_m = self.phase_watch.move_m
            self._keep()

    def _keep(self) -> None:
        try:
            if self.position:
                kept.save(self._folder, self.position)
            self.trouble = ""
        except OSError as error:
            self.trouble = "the position is not kept (%s), so a power cut would lose it; the flash may be full" % error
            self._say("warning: " + self.trouble)
