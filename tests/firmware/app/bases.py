"""A base on the rig, whose simulated antenna a test can move."""

import io

from pyrtcm import RTCMReader
from tests.firmware.app.rig import Rig
from tests.host.sites import sites

from lanefix.device.emulator.traffic import Burst
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris


def typed(ecef_m):
    return "{:.4f},{:.4f},{:.4f}".format(*ecef_m)


def messages_in(data):
    return [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]


def epochs_in(data):
    """The second of the simulation of each whole epoch."""
    return [round(one.DF004 / 1000 - 303_000) for one in messages_in(data) if one.identity in ("1074", "1077")]


def position_in(data):
    (position,) = {(one.DF025, one.DF026, one.DF027) for one in messages_in(data) if one.identity in ("1005", "1006")}
    return position


def still(**changes):
    return sites(**{"duration_s": 60, "rover_format": "rtcm3"} | changes)


def moving_base(folder, offsets, settings="", has_ephemerides=True, relock=False, **changes):
    """`offsets` gives the antenna's place east, north and up of the simulated rover's, from each second on."""
    world = still(**changes)
    epochs = list(world.rover)
    for second, enu_m in offsets.items():
        epochs[second:] = world.moved(world.rover[second:], world.rover_m, enu_m, relock)
    encoder = Encoder()
    head = encoder.time(epochs[0].time_ns // 10**6)
    head += b"".join(map(encode_ephemeris, world.simulation.ephemerides)) * has_ephemerides
    bursts = [Burst(1000 * at, True, head * (not at) + data) for at, (_, data) in enumerate(encoder.epochs(epochs))]
    return Rig(folder, f"role = base\n{settings}", bursts, rover_format="rtcm3", duration_s=1)
