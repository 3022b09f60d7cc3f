"""A rover that is to become a base at the mean of its fixes."""

from lanefix_models.compat import const
from lanefix_rover.app.base.average import Average
from lanefix_rover.solution import FIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.settings import Settings
    from lanefix_rover.solution import Solution

_MOST_WANDER_01MM = const(1500)  # beyond a fix's noise: the antenna has moved, or the caster has changed its base
_LONGEST_STEP_MS = const(5000)  # a longer wait for the next fix does not count as time surveyed


class FixedSurvey:
    """`done` is called once there have been fixes for `station_survey_s`, and `is_done` is then set."""

    def __init__(self, settings: "Settings", done: "Callable[[], None]") -> None:
        self.average = Average(_LONGEST_STEP_MS)
        self.is_done = False
        self._settings, self._done = settings, done
        self._first: tuple[int, int, int] | None = None

    def __call__(self, solution: "Solution") -> None:
        if solution.quality != FIXED or self.is_done:
            return
        first = self._first or solution.ecef_01mm
        if sum([(now - then) ** 2 for now, then in zip(solution.ecef_01mm, first)]) > _MOST_WANDER_01MM**2:
            self.average, first = Average(_LONGEST_STEP_MS), solution.ecef_01mm
        self._first = first
        self.average.add(solution.ecef_01mm, solution.tow_ms)
        if self.average.span_ms >= 1000 * self._settings["station_survey_s"]:
            self.is_done = True
            self._done()

    def status(self) -> str:
        """For the console."""
        return "surveying; fixed for %d of %d s" % (self.average.span_ms // 1000, self._settings["station_survey_s"])
