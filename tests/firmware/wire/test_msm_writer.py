"""The board's MSM writer, read back by pyrtcm and set against what pyubx2 or a simulation says went in."""

import gzip
import io
import random
from array import array

import pytest
from pyrtcm import RTCMReader
from pyubx2 import UBXReader

from lanefix_models import signals
from lanefix_rover import records
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener
from lanefix_rover.wire.msm_writer import MsmWriter

MS_M = 299_792.458
TICKS = 1 << 30
SYSTEMS = {"107": "G", "108": "R", "109": "E", "111": "J", "112": "C"}
FIELDS = {4: ("DF400", "DF401", "DF402"), 7: ("DF405", "DF406", "DF407")}
STEPS_MS = {4: (2**-24, 2**-29), 7: (2**-29, 2**-31)}


def messages_in(data):
    messages = [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]
    assert sum(len(message.serialize()) for message in messages) == len(data)
    return messages


def cells_in(data):
    """By satellite and signal: the code and the phase in light milliseconds, the lock indicator, and all fields."""
    cells = {}
    for message in messages_in(data):
        fields, level = vars(message), int(message.identity[3])
        places = {fields[f"PRN_{at:02d}"]: at for at in range(1, message.NSat + 1)}
        for cell in range(1, message.NCell + 1):
            prn = fields[f"CELLPRN_{cell:02d}"]
            own = {
                name[:5]: value for name, value in fields.items() if name.endswith(f"_{cell:02d}") and name >= "DF400"
            }
            own |= {name: fields.get(f"{name}_{places[prn]:02d}") for name in ("DF397", "DF398", "DF399")}
            rough_ms, (code, phase, lock) = own["DF397"] + own["DF398"], (own[name] for name in FIELDS[level])
            name = f"{SYSTEMS[message.identity[:3]]}{int(prn) % 192:02d}", fields[f"CELLSIG_{cell:02d}"]
            cells[name] = rough_ms + code, rough_ms + phase, lock, own
    return cells


def row(name="G01", code="1C", code_m=2.1e7, gap_m=3.0, lock_ms=records.LONG_LOCK_MS, flags=records.HAS_PHASE, rate=0):
    system = signals.SYSTEM_LETTERS.index(name[0])
    key = 32 * signals.satellite_id(system, int(name[1:])) + signals.signal_id(system, code) - 1
    whole_ms, ticks = divmod(round(code_m / MS_M * TICKS), TICKS)
    return [key, flags, whole_ms, ticks, round((code_m + gap_m) / MS_M * TICKS) % TICKS, rate, lock_ms, 45 * 16]


def epoch_of(rows, tow_ms=100_000, tow_ns=0):
    epoch = records.Epoch(0)
    epoch.tow_ms, epoch.tow_ns, epoch.count = tow_ms, tow_ns, len(rows)
    epoch.rows = array("i", [word for one in rows for word in one])
    return epoch


def written(epochs, level=7, systems="GRECJ"):
    writer = MsmWriter(Calendar())
    return [writer.write(epoch, epoch.tow_ms, level, 7, systems) for epoch in epochs]


def locks(rows, step_ms=1000):
    """DF407 of G01's signal through these rows, of which None is an epoch without it."""
    epochs = [epoch_of([one or row("G02")], 100_000 + step_ms * at) for at, one in enumerate(rows)]
    return [cells_in(data).get(("G01", "1C"), [None] * 3)[2] for data in written(epochs)]


@pytest.mark.parametrize("level", [4, 7])
def test_a_real_receivers_code_and_phase_come_through_to_the_formats_resolution(data, level):
    raw = gzip.decompress((data / "f9p-walk" / "base.ubx.gz").read_bytes())[-200_000:]
    calendar, sent = Calendar(), {}
    writer = MsmWriter(calendar)

    class Sender(Listener):
        def on_epoch(self, epoch):
            sent[epoch.tow_ms] = cells_in(writer.write(epoch, epoch.tow_ms, level, 0, "GRECJ"))

    Decoder(calendar, Sender()).feed(raw)
    codes = {(0, 0): "1C", (0, 3): "2L", (3, 0): "2I", (3, 1): "2I", (3, 2): "7I", (3, 3): "7I", (5, 0): "1C"}
    codes |= {(5, 5): "2L", (6, 0): "1C", (6, 2): "2C"}
    mhz = {"1C": 1575.42, "2L": 1227.6, "2I": 1561.098, "7I": 1207.14}
    compared = 0
    for _, message in UBXReader(io.BytesIO(raw), protfilter=2, quitonerror=0):
        for at in range(1, message.numMeas + 1) if message.identity == "RXM-RAWX" else ():
            one = {name[:-3]: value for name, value in vars(message).items() if name.endswith(f"_{at:02d}")}
            if not (code := codes.get((one["gnssId"], one["sigId"]))) or one["svId"] == 255:
                continue
            name = f"{'G SC JR'[one['gnssId']]}{one['svId']:02d}"
            code_ms, phase_ms, _, _ = sent[round(1000 * message.rcvTow)][name, code]
            channel = one["freqId"] - 7
            khz = (
                1000 * ({"1C": 1602 + 0.5625 * channel, "2C": 1246 + 0.4375 * channel} if name[0] == "R" else mhz)[code]
            )
            assert abs(code_ms - one["prMes"] / MS_M) <= STEPS_MS[level][0]
            if one["cpValid"] and one["cpStd"] < 15:
                is_geostationary = name[0] == "C" and not 5 < one["svId"] < 59  # which u-blox has half a cycle off
                cycles = phase_ms * khz - one["cpMes"] - 0.5 * is_geostationary
                assert abs(cycles - round(cycles)) <= 1.01 * STEPS_MS[level][1] * khz
                compared += 1
    assert compared > 3000


@pytest.mark.parametrize("level", [4, 7])
def test_any_ranges_come_through(level):
    chance = random.Random(level)
    for _ in range(20):
        ranges_m = {f"E{prn:02d}": chance.uniform(1.9e7, 4.2e7) for prn in chance.sample(range(1, 37), 20)}
        cells = {
            (name, code): (range_m + chance.uniform(-60, 60), chance.uniform(-250, 250))
            for name, range_m in ranges_m.items()
            for code in chance.sample(["1C", "5Q", "6C", "7Q", "8Q"], 3)
        }
        (data,) = written([epoch_of([row(*name, *values) for name, values in cells.items()])], level)
        found = cells_in(data)
        assert [message.DF393 for message in messages_in(data)] == [1, 0], "100 places need two messages"
        assert found.keys() == cells.keys()
        for name, (code_m, gap_m) in cells.items():
            assert abs(found[name][0] - code_m / MS_M) <= STEPS_MS[level][0]
            assert abs(found[name][1] - (code_m + gap_m) / MS_M) <= STEPS_MS[level][1]


def test_each_system_is_tagged_in_its_own_time_and_may_be_left_out():
    rows = [row("G01"), row("R02"), row("E03"), row("C20", "2I"), row("J02")]
    gps, glonass, beidou = messages_in(written([epoch_of(rows, 5000)], systems="GRC")[0])
    assert (gps.DF004, gps.DF003, beidou.DF427) == (5000, 7, 604_800_000 - 9000)
    assert (glonass.DF416, glonass.DF034) == (0, 3 * 3_600_000 + 5000 - 18_000)


def test_a_changed_tag_moves_the_ranges_with_it():
    data = MsmWriter(Calendar()).write(epoch_of([row()], 99_987, 250_000), 100_000, 7, 0, "G")
    code_ms, phase_ms, _, _ = cells_in(data)["G01", "1C"]
    assert messages_in(data)[0].DF004 == 100_000
    assert (code_ms * MS_M, phase_ms * MS_M) == pytest.approx(
        (2.1e7 + 12.75 * MS_M, 2.1e7 + 3 + 12.75 * MS_M), abs=1e-3
    )


def test_doppler_and_strength_are_sent_in_msm7():
    rows = [row(flags=records.HAS_RATE, rate=-6_543_210), row(code="2L", flags=0)]
    first, second = (cell[3] for cell in cells_in(written([epoch_of(rows)])[0]).values())
    assert (first["DF399"] + first["DF404"], first["DF408"]) == pytest.approx((-654.321, 45))
    assert (second["DF404"], first["DF406"]) == pytest.approx((-1.6384, -(2**-8))), "the marks of absence"


def test_a_distant_phase_is_brought_near_by_whole_cycles_and_stays_so():
    gaps_m = [100_000.0, 100_400.0]
    found = [
        cells_in(data)["G01", "1C"]
        for data in written([epoch_of([row(gap_m=m)], 1000 * at) for at, m in enumerate(gaps_m)])
    ]
    cycles = [((2.1e7 + gap_m) / MS_M - cell[1]) * 1_575_420 for gap_m, cell in zip(gaps_m, found, strict=True)]
    assert cycles == pytest.approx([round(cycles[0])] * 2, abs=0.002)
    assert found[1][2] > 0


def test_lock_time_grows_by_the_standards_tables():
    assert locks([row()] * 3 + [None, row()]) == [0, 190, 222, None, 254]  # 992, 1984 and 3968 ms
    coarse = written([epoch_of([row()], 1000 * at) for at in range(4)], 4)
    assert [cells_in(data)["G01", "1C"][2] for data in coarse] == [0, 5, 6, 7]


@pytest.mark.parametrize(
    "slipped",
    [
        row(lock_ms=500),
        row(lock_ms=30_000),
        row(flags=records.HAS_PHASE | records.HALF_CYCLE_SUBTRACTED),
        row(gap_m=900),
    ],
)
def test_lock_time_begins_again_at_a_slip(slipped):
    assert locks([row(), row(), slipped]) == [0, 190, 0]


def test_lock_time_begins_again_unless_the_counter_covers_the_gap():
    assert locks([row(lock_ms=100), *[None] * 8, row(lock_ms=8000)])[-1] == 0
    assert locks([row(), row()], 70_000) == [0, 0]


def test_a_pseudorange_out_of_reach_is_counted_and_marked_absent():
    writer = MsmWriter(Calendar())
    cells = cells_in(writer.write(epoch_of([row(), row(code="5Q", code_m=2.1e7 + 2400)]), 0, 7, 0, "G"))
    assert (writer.left_out, cells["G01", "5Q"][3]["DF405"]) == (1, -(2**-10))
