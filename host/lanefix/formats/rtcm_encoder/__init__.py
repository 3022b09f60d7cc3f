"""Observations, ephemerides and station facts as RTCM 3, which is all that the rover needs to understand.

- Each arc loses whole cycles if its phase lies beyond MSM's reach of the pseudorange.
- Lock time restarts at bit 0 of the loss-of-lock flag, after a missing phase, and after a long break in the file.
- RINEX 2 does not say how a carrier was tracked: GPS L1 becomes `1C`; L2 becomes `2W` if P2 is filled, else `2X`.
- A pseudorange that lies beyond MSM's reach of its satellite's others goes into a further message of the same epoch.
- An ephemeris whose reference time falls between its message's steps is moved to the step before. That changes its
  orbit by centimetres, or by a metre if it is geostationary.
- A GLONASS phase is sent only if the header or an ephemeris gives its channel.
"""

from lanefix.formats.rtcm_encoder.encoder import Encoder
from lanefix.formats.rtcm_encoder.ephemerides import encode_ephemeris, glonass_channels_of
from lanefix_rover.wire.rtcm_frames import frame

__all__ = ["Encoder", "encode_ephemeris", "frame", "glonass_channels_of"]
