"""Rapid static surveys: one coordinate and a verdict from a short occupation, and a plan of when to make it."""

from lanefix.formats.projection import Projection
from lanefix.survey.marks import marked_visits
from lanefix.survey.plan_page import write_plan
from lanefix.survey.planning import Forecast, Outlook, plan
from lanefix.survey.point import Point
from lanefix.survey.settings import Settings, Visit
from lanefix.survey.static import survey
from lanefix.survey.tables import write_points

__all__ = [
    "Forecast",
    "Outlook",
    "Point",
    "Projection",
    "Settings",
    "Visit",
    "marked_visits",
    "plan",
    "survey",
    "write_plan",
    "write_points",
]
