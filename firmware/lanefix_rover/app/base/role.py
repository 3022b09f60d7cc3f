"""Makes the application a base. The way back needs a restart, since the engine wants a heap that is in one piece."""

import sys

from lanefix_rover.app import steps
from lanefix_rover.app.base import kept
from lanefix_rover.app.base.fixed_survey import FixedSurvey
from lanefix_rover.app.optional import has_file, unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.parts import Parts

# As in `steps.load_rover`, the longest chains of imports are loaded from their far ends.
_FAR_ENDS = (
    "models.ephemeris models.glonass models.orbits rover.kernels.bits rover.wire.decoder rover.wire.rtcm_frames"
    " rover.app.base.sightings rover.app.base.site rover.app.base.station"
)
_ENGINE = ("engine", "rover", "app.stepped_rover", "kernels.")
_STILL_NEEDED = ("kernels.bits", "kernels.digits")


def follow_role(app: "Parts", is_new_start: bool) -> None:
    """Do what the settings ask of a rover: become a base, or first survey as a rover, or give that survey up."""
    settings, survey, app.has_new_role = app.settings, app.survey, False
    is_base = settings["role"] == "base"
    is_placed = settings["station_position"] or has_file(app.hardware.board["folder"] + kept.NAME)
    if is_base and settings["station_survey"] == "fixed" and not (is_placed or survey and survey.is_done):
        if not survey:
            app.survey = FixedSurvey(settings, lambda: setattr(app, "has_new_role", True))
            app.listeners.append(app.survey)
        return
    if survey:
        app.listeners.remove(survey)
        app.survey = None
    if is_base:
        _become_base(app, survey if survey and survey.is_done else None, is_new_start)


def _become_base(app: "Parts", survey: "FixedSurvey | None", is_new_start: bool) -> None:
    ephemerides = [] if is_new_start else app.player.rover.knowledge()[0]
    for name in _FAR_ENDS.split():
        __import__("lanefix_" + name)
    from lanefix_rover.app.base.duty import Duty
    from lanefix_rover.app.base.site import antenna_over

    def record(kind: int, payload: "Any") -> None:
        if app.journal:
            app.journal.step(kind, payload)

    app.base = duty = Duty(app.hardware, app.settings, app.output, record)
    station = duty.station
    station.hearers.append(app.receiver.on_frame)
    station.listeners.append(lambda _: app.pace.delivered(app.hardware.now_ms() - app.inlet.arrived_ms))
    for ephemeris in ephemerides:
        station.on_ephemeris(ephemeris)
    if survey:
        origin = "fixed against another base for %d s" % (survey.average.span_ms // 1000)
        station.site.adopt(antenna_over(survey.average.mean_01mm(), app.settings), origin)
    if not is_new_start:
        _let_engine_go(app)
    duty.apply("")


def _let_engine_go(app: "Parts") -> None:
    app.player, app.has_engine_failed = steps.Player(), False
    app.solution = app.mark = app.antennas = None
    app.output.apply_settings()
    for part in (app.corrections.caster, app.output.server):
        if part:
            part.close()
    app.corrections.caster = app.output.server = None
    app.heap.chain.clear()
    app.heap.be_careful()
    for name in sorted([name.partition("lanefix_rover.")[2] for name in sys.modules], reverse=True):
        if any([name.startswith(one) for one in _ENGINE]) and not any([name.startswith(one) for one in _STILL_NEEDED]):
            unload(name)
