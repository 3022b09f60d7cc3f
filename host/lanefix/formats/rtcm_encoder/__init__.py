"""Observations, ephemerides and station facts as RTCM 3, which is all that the rover needs to understand."""

from lanefix.formats.rtcm_encoder.encoder import Encoder
from lanefix.formats.rtcm_encoder.ephemerides import encode_ephemeris, glonass_channels_of
from lanefix_rover.wire.rtcm_frames import frame

__all__ = ["Encoder", "encode_ephemeris", "frame", "glonass_channels_of"]
