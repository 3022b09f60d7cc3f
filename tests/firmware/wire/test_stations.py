import pytest
from pyrtcm import RTCMReader
from tests.firmware.wire.samples import ON_EARTH_01MM, Found, rtcm, rtcm_frame, station

ELSEWHERE_01MM = (17_624_996_191, -50_276_338_438, -34_960_088_438)


def physical(virtual_id):
    return rtcm((1032, 12), (virtual_id, 12), (99, 12), (0, 6), *((value, 38) for value in ELSEWHERE_01MM))


def coordinates(message):
    return tuple(round(1e4 * value) for value in (message.DF025, message.DF026, message.DF027))


def test_stations_and_glonass_biases_agree_with_pyrtcm(data):
    stations = biases = 0
    for path in (data / "formats/rtcm3").glob("*.rtcm3"):
        for number, frame in dict(Found(path.read_bytes()[:50_000]).frames).items():
            if number in (1005, 1006):
                message, (ours,) = RTCMReader.parse(frame), Found(frame).stations
                assert (ours.station_id, ours.ecef_01mm) == (message.DF003, coordinates(message))
                assert ours.antenna_height_01mm == round(1e4 * getattr(message, "DF028", 0))
                stations += 1
            elif number == 1230:
                message = RTCMReader.parse(frame)
                values_m = [getattr(message, f"DF{field}", None) for field in range(423, 427)]
                values_mm = tuple(None if value in (None, -655.36) else round(1000 * value) for value in values_m)
                assert Found(frame).biases == [(message.DF003, message.DF421, values_mm)]
                biases += 1
    assert stations > 10 and biases > 5


def test_the_physical_station_goes_with_its_virtual_one():
    found = Found(station(5), physical(5), station(5), station(5))
    expected = coordinates(RTCMReader.parse(physical(5)))
    assert [each.physical_01mm for each in found.stations] == [expected] * 3


def test_the_physical_station_counts_at_once_when_it_follows_the_position():
    """Until the next position, the rover would take a long baseline for none, and remember that."""
    (found,) = Found(station(5), physical(5)).stations
    assert found.physical_01mm == coordinates(RTCMReader.parse(physical(5)))
    assert Found(station(5), physical(6)).stations[0].physical_01mm is None


@pytest.mark.parametrize("other", [station(6), station(5, ELSEWHERE_01MM)], ids=["new id", "new place"])
def test_another_base_does_not_inherit_the_physical_station(other):
    assert Found(physical(5), station(5), other).stations[1].physical_01mm is None


@pytest.mark.parametrize(
    "frame",
    [station(0, (0, 0, 0)), station(0, tuple(2 * value for value in ON_EARTH_01MM)), rtcm_frame(station()[3:-4])],
    ids=["surveying in", "in space", "short"],
)
def test_a_position_that_cannot_be_is_rejected(frame):
    found = Found(frame)
    assert (found.stations, found.decoder.rejected) == ([], 1)
