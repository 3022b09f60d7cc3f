"""A survey point: the mean of some fixed positions."""

import math

from lanefix_models import frames
from lanefix_rover.app import mark_file
from lanefix_rover.solution import FIXED
from lanefix_rover.wire.decimals import format_decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.journal import Journal
    from lanefix_rover.app.output import Output
    from lanefix_rover.solution import Solution

_MAX_WANDER_01MM = 1500  # 15 cm from the first position is beyond a fix's noise, so the pole has moved
_MAX_UNFIXED_EPOCHS = 30  # after which the user had better move, or ask why


class Mark:
    """Collects `epochs` fixed positions."""

    def __init__(self, name: str, epochs: int) -> None:
        self.name = name
        self._wanted = epochs
        self._count = self._unfixed = self._sum_of_squares = self._height_01mm = 0
        self._first = (0, 0, 0)
        self._sums = [0, 0, 0]

    def take(self, solution: "Solution", hardware: "Hardware", journal: "Journal | None", output: "Output") -> bool:
        """Take one solution, and return whether the mark has ended. It is shown, recorded and kept."""
        try:
            point = self.add(solution)
        except ValueError as error:
            self.give_up(error, hardware)
            return True
        if point:
            heights = "%s m above the ellipsoid" % point["ellipsoidal_height_m"]
            if output.geoid != "none":
                altitude = format_decimal(self._height_01mm - output.separation_01mm, 4)
                point["geoid"], point["height_above_geoid_m"] = output.geoid, altitude
                heights += ", %s m above the geoid (%s)" % (altitude, output.geoid)
            if journal:
                journal.mark(point)
            kept = "recorded, and " if journal and not journal.failure else ""
            try:
                mark_file.keep(hardware.board["folder"], point)
                kept += "kept on the board"
            except OSError as error:
                kept += "not kept on the board (%s), whose flash may be full" % error
            place = (self.name, point["latitude_deg"], point["longitude_deg"], heights, point["rms_m"], kept)
            hardware.say("mark %s: %s, %s, %s, rms %s m; %s" % place)
        return bool(point)

    def give_up(self, cause: object, hardware: "Hardware") -> None:
        """Tell the user that there will be no point."""
        hardware.say("mark %s given up: %s" % (self.name, cause))

    def add(self, solution: "Solution") -> "dict[str, Any] | None":
        """Take one solution, and return the point once it is complete. A ValueError says why it was given up."""
        if solution.quality != FIXED:
            self._unfixed += 1
            if self._unfixed > _MAX_UNFIXED_EPOCHS:
                raise ValueError("the fix was lost; `why` says more")
            return None
        if not self._count:
            self._first = solution.ecef_01mm
        offsets = [now - first for now, first in zip(solution.ecef_01mm, self._first)]
        square = sum(offset * offset for offset in offsets)
        if square > _MAX_WANDER_01MM**2:
            raise ValueError("the antenna moved; hold it still and mark again")
        self._count += 1
        self._sum_of_squares += square
        self._sums = [total + offset for total, offset in zip(self._sums, offsets)]
        return self._point(solution) if self._count == self._wanted else None

    def _point(self, last: "Solution") -> "dict[str, Any]":
        count = self._count
        x, y, z = (first + (2 * total + count) // (2 * count) for first, total in zip(self._first, self._sums))
        lat, lon, self._height_01mm = frames.geodetic((x, y, z))
        spread = math.sqrt(count * self._sum_of_squares - sum(total * total for total in self._sums)) / count
        return {  # coordinates are text, since a board's floats cannot hold them
            "name": self.name,
            "week": last.week,
            "tow_ms": last.tow_ms,
            "epochs": count,
            "ecef_m": [format_decimal(part, 4) for part in (x, y, z)],
            "latitude_deg": format_decimal(lat, 10),
            "longitude_deg": format_decimal(lon, 10),
            "ellipsoidal_height_m": format_decimal(self._height_01mm, 4),
            "rms_m": format_decimal(int(spread + 0.5), 4),
        }
