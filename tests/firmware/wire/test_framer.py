import io
import random

import pytest
from pyubx2 import POLL, UBXMessage, UBXReader
from tests.firmware.wire.samples import Found, measurement, msm4, rawx, rtcm_frame, station, ubx_frame

from lanefix_rover.wire import ubx
from lanefix_rover.wire.framer import MAX_SENTENCE_BYTES, MAX_UBX_PAYLOAD

SENTENCE = b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n"
FRAMES = [station(), SENTENCE, rawx(100.0), rtcm_frame(b""), msm4(1074, 5000), ubx_frame(0x0501, b"\x06\x8a")]


def frames_in(*chunks):
    return [frame for _, frame in Found(*chunks).flushed().frames]


def test_a_mixed_stream_gives_the_frames_that_pyubx2_finds(data):
    stream = (data / "formats/rtcm3/ublox_base_msm7_mixed_ubx_nmea.rtcm3").read_bytes()
    expected = [raw for raw, _ in UBXReader(io.BytesIO(stream), parsing=False)]
    assert len(expected) > 1000
    assert frames_in(stream) == expected


@pytest.mark.parametrize("size", [1, 2, 7, 64, 5000])
def test_any_chunking_finds_every_frame_between_garbage(size):
    chance = random.Random(size)
    noise = [0xD3, 0xB5, 0x62, 0x24, 0, 1, 2, 0x15, 0x2A, 65, 255]
    stream = b"".join(bytes(chance.choices(noise, k=chance.randrange(40))) + frame for frame in FRAMES * 20)
    assert frames_in(*(stream[at : at + size] for at in range(0, len(stream), size))) == FRAMES * 20


@pytest.mark.parametrize("victim", [station(), rawx(100.0), SENTENCE], ids=["rtcm", "ubx", "nmea"])
def test_a_flipped_bit_costs_only_its_own_frame(victim):
    for bit in range(8 * len(victim)):
        damaged = bytearray(victim)
        damaged[bit >> 3] ^= 1 << (bit & 7)
        assert frames_in(damaged, *FRAMES) == FRAMES, bit


def test_a_cut_frame_hides_nothing_behind_it():
    for frame in FRAMES:
        for size in range(1, len(frame) - 1):
            assert frames_in(frame[:size], *FRAMES) == FRAMES


def test_text_before_the_first_frame_is_counted_and_skipped():
    header = b"ICY 200 OK\r\n# costs $5\r\n\r\n"
    found = Found(header, station(), station()[:-1] + b"\0").flushed()
    decoder = found.decoder
    assert (decoder.frames, decoder.bad_checksums) == (1, 1)
    assert decoder.skipped_bytes == len(header) + len(station())


def test_frames_up_to_the_limits_pass():
    largest = [
        rtcm_frame(bytes(1023)),
        ubx_frame(0x0143, bytes(MAX_UBX_PAYLOAD)),
        rawx(1.0, *[measurement()] * 255),
        b"$" + b"A" * (MAX_SENTENCE_BYTES - 1) + b"*41\r\n",
    ]
    assert frames_in(*largest) == largest


@pytest.mark.parametrize(
    "start", [b"\xb5\x62\x01\x43\xff\xff", b"\xb5\x62\x02\x15\x10\x08" + bytes(12), b"\xd3\x04\x00", b"$" + b"A" * 2000]
)
def test_a_length_past_the_limits_does_not_hold_up_the_stream(start):
    assert len(Found(start, station()).stations) == 1


def test_a_poll_is_framed_as_pyubx2_frames_it():
    assert ubx.frame(0x0A04) == UBXMessage("MON", "MON-VER", POLL).serialize()
    assert ubx.frame(0x068A, bytes(range(200))) == ubx_frame(0x068A, bytes(range(200)))
