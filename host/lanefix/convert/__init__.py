"""RINEX 3.04 and RTCM 3 from any file that Lanefix reads."""

from lanefix.convert.converting import convert

__all__ = ["convert"]
