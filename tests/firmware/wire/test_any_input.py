"""Real and damaged streams decode alike on CPython and MicroPython, and nothing makes the decoder raise."""

import random

import pytest
from fuzz.frames import opened, sealed, split
from tests.firmware.wire.samples import Found

from lanefix_rover.records import TICK_MASK

SAMPLES = (
    "rtcm3/one_of_each_incl_msm6.rtcm3",
    "rtcm3/ephemerides_week_rollover_2019.rtcm3",
    "rtcm3/leica_1004_1012.rtcm3",
    "rtcm3/leica_msm5_eph_mixed_ubx.rtcm3",
    "rtcm3/msm4_dropped_packets.rtcm3",
    "ubx/l1l2_rawx_sfrbx_75s.ubx",
    "ubx/allband_walk_4hz.ubx",
    "ubx/sfrbx_only_l5_e6_b3.ubx",
)

REPORTER = """
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

class Reporter(Listener):
    def on_epoch(self, e):
        lines.append((e.week, e.tow_ms, e.tow_ns, e.station_id, e.source, list(e.rows[: 8 * e.count])))
    def on_ephemeris(self, record):
        lines.append(list(record))
    def on_station(self, s):
        lines.append((s.station_id, s.ecef_01mm, s.antenna_height_01mm, s.physical_01mm))
    def on_glonass_biases(self, *biases):
        lines.append(biases)

def feed(chunk):
    global decoder, lines
    lines = []
    if len(chunk):
        decoder.feed(chunk)
    else:
        decoder = Decoder(Calendar(), Reporter())
    return repr((lines, decoder.frames, decoder.rejected, decoder.repeats, decoder.skipped_bytes))
"""


def with_impossible_contents(frames, chance):
    """Frames whose bytes are changed or cut before their checksums are made."""
    for frame in frames:
        body = bytearray(opened([frame]))
        for _ in range(chance.choice([0, 1, 1, 3, 20])):
            body[chance.randrange(1, len(body))] = chance.choice([0, 255, 128, chance.randrange(256)])
        yield from sealed(bytes(body[: chance.randrange(len(body))] if chance.random() < 0.1 else body))


def sample(data, name, size):
    return (data / "formats" / name).read_bytes()[:size]


@pytest.mark.parametrize("name", SAMPLES)
def test_good_checksums_around_impossible_contents_give_only_records_in_range(data, name):
    frames, chance = split(sample(data, name, 40_000)), random.Random(name)
    found = Found(*with_impossible_contents(frames * (1 + 1500 // len(frames)), chance)).flushed()
    assert found.decoder.rejected > 10
    assert all(0 <= record[0] < 320 and 0 <= record[4] < 604_800 for record in found.ephemerides)
    for epoch in found.epochs:
        assert 0 <= epoch.tow_ms < 604_800_000 and abs(epoch.tow_ns) <= 500_000
        for row in epoch.rows.values():
            assert 0 <= row.code <= TICK_MASK and 0 <= row.phase <= TICK_MASK and 0 <= row.whole_ms < 258


def test_micropython_decodes_what_cpython_decodes(data, micropython):
    here, chance = {}, random.Random(2)
    exec(REPORTER, here)
    micropython.run(REPORTER)
    streams = [sample(data, name, 90_000 if "ubx/" in name else 12_000) for name in SAMPLES]
    streams += [b"".join(with_impossible_contents(split(stream[:20_000]), chance)) for stream in streams]
    for stream in streams:
        for chunk in [b"", *(stream[at : at + 3001] for at in range(0, len(stream), 3001))]:
            assert micropython.call("feed", chunk).decode() == here["feed"](chunk)
