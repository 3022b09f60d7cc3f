"""The network solution and the virtual base, against the simulator's truth."""

import dataclasses

import numpy as np
import pytest
from tests.host.network.triangle import (
    epochs_of,
    messages_in,
    network_of,
    place_of,
    positions_in,
    stations_of,
    triangle,
)

from lanefix.formats.coordinates import displaced
from lanefix.network import BaseStream
from lanefix.network.stream import encode_all
from lanefix.network.virtual import VirtualBase
from lanefix_models import signals

QUIET = {"noise": 0, "multipath": 0}


def misfit_cycles(simulation, index, base):
    """The rover's phases less a base's at the same place, less the true integers, about each signal's median."""
    rover, own = list(simulation.rover)[index], simulation.rover.integers(index)
    measured = dict(zip(zip(rover.satellite, rover.signal, strict=True), rover.phase_cycles, strict=True))
    theirs, epoch = simulation.stations[base.station].integers(index), base.epoch
    keys = zip(epoch.satellite, epoch.signal, strict=True)
    cycles = np.array([measured[key] - own[key] + theirs[key] for key in keys]) - epoch.phase_cycles
    group = epoch.satellite >> 6 << 6 | epoch.signal
    return cycles - [np.median(cycles[group == one]) for one in group]


def observed(simulation, epochs=None, stations=None):
    network = network_of(simulation, stations)
    base, seen = VirtualBase(network, place_of(simulation.rover)), []
    for time_ns, row in epochs or epochs_of(simulation):
        network.update(time_ns, row)
        seen.append(base.observe())
    return network, seen


def streamed(simulation, place_m, epochs):
    network = network_of(simulation)
    stream, data = BaseStream(network, place_m), b""
    for time_ns, row in epochs:
        network.update(time_ns, row)
        data += stream.encode()
    return messages_in(data)


def without(epochs, stations, span):
    return [
        (time_ns, {at: one for at, one in row.items() if at not in stations or index not in span})
        for index, (time_ns, row) in enumerate(epochs)
    ]


def with_phase_added(epochs, satellite, cycles, first=0):
    """At the second station, on the first band, with no flag."""

    def changed(epoch):
        rows = (epoch.satellite == satellite) & (epoch.signal == signals.signal_id(satellite >> 6, "1C"))
        return dataclasses.replace(epoch, phase_cycles=epoch.phase_cycles + cycles * rows)

    return epochs[:first] + [(time_ns, row | {1: changed(row[1])}) for time_ns, row in epochs[first:]]


def test_with_no_atmosphere_the_virtual_base_measures_what_a_receiver_there_does():
    simulation = triangle(duration_s=100, ionosphere_ppm=0, troposphere_ppm=0, **QUIET)
    last, rover = observed(simulation)[1][-1], list(simulation.rover)[-1]
    assert last.epoch.satellite.tolist() == rover.satellite.tolist()
    assert np.abs(misfit_cycles(simulation, 19, last)).max() < 0.003
    np.testing.assert_allclose(last.epoch.doppler_hz, rover.doppler_hz, atol=0.3)


def test_ten_ppm_of_ionosphere_which_is_over_a_cycle_at_the_centre_is_removed():
    simulation = triangle(50_000, ionosphere_ppm=10, duration_s=600, rover_hz=0.1, base_hz=0.1, **QUIET)
    network, seen = observed(simulation)
    assert len(set(seen[-1].epoch.satellite)) >= 12
    assert np.sqrt(np.mean(misfit_cycles(simulation, 59, seen[-1]) ** 2)) < 0.15
    assert network.open_loops == 0


def test_an_epoch_does_not_depend_on_later_ones():
    simulation = triangle()
    short, long = (streamed(simulation, place_of(simulation.rover), epochs_of(simulation)[:n]) for n in (20, 30))
    assert len(long) > len(short) > 20
    assert [one.serialize() for one in short] == [one.serialize() for one in long[: len(short)]]


def test_a_satellite_that_one_station_cannot_fix_is_left_out():
    simulation = triangle()
    bad = simulation.satellites[0]
    assert bad in observed(simulation)[1][-1].epoch.satellite
    seen = observed(simulation, with_phase_added(epochs_of(simulation), bad, 0.5))[1][30:]
    assert all(len(one.stations) == 3 and bad not in one.epoch.satellite for one in seen)


def test_an_unflagged_slip_at_a_station_never_reaches_the_rover():
    simulation = triangle()
    slipped = simulation.satellites[0]
    seen = observed(simulation, with_phase_added(epochs_of(simulation), slipped, 1, first=30))[1]
    assert [slipped in seen[index].epoch.satellite for index in (29, 30, 59)] == [True, False, True]
    assert seen[59].station != 1
    assert max(np.abs(misfit_cycles(simulation, index, seen[index])).max() for index in (30, 31, 35, 59)) < 0.25


def test_a_wrong_integer_on_one_link_is_caught_by_the_loop():
    simulation = triangle()
    network, _ = observed(simulation, epochs_of(simulation)[:30])
    link = network.links[0, 1]
    satellite = int(link.residuals.satellite[0])
    assert satellite in network.cell((0, 1, 2)).satellite
    honest = link.update

    def one_cycle_off(*arguments):
        honest(*arguments)
        link.residuals.errors_m[0, 0] += 0.107  # one cycle on both bands, which only the narrow lane shows

    link.update = one_cycle_off
    network.update(*epochs_of(simulation)[30])
    assert network.open_loops == 1
    assert all(satellite not in one.residuals.satellite for one in network.links.values())


@pytest.mark.parametrize("pair", [(0, 1), (1, 2), (0, 2)])
def test_a_satellite_fixed_on_two_sides_is_known_on_the_third(pair):
    simulation = triangle()
    network, _ = observed(simulation, epochs_of(simulation)[:15])
    link, own = network.links[pair], []
    honest = link.update

    def one_short(*arguments):
        honest(*arguments)
        own.append(link.residuals)
        link.release(link.residuals.satellite[2:3])

    link.update = one_short
    network.update(*epochs_of(simulation)[15])
    assert link.residuals.satellite.tolist() == own[0].satellite.tolist()
    np.testing.assert_allclose(link.residuals.errors_m, own[0].errors_m, atol=1e-4)


def test_the_stream_has_a_virtual_position_its_station_and_ephemerides():
    simulation = triangle()
    place_m = displaced(place_of(simulation.rover), (-3000, -2000, 0))
    messages = streamed(simulation, place_m, epochs_of(simulation)[:30])
    by_number = {one.identity: one for one in messages}
    assert set(by_number) == {"1005", "1013", "1019", "1029", "1032", "1046", "1077", "1097"}
    np.testing.assert_allclose(positions_in(messages)[-1], place_m, rtol=0, atol=1e-4)
    physical = by_number["1032"]
    assert (by_number["1005"].DF141, physical.DF226, by_number["1029"].DF140) == (1, 1, "Virtual base")
    np.testing.assert_allclose([physical.DF025, physical.DF026, physical.DF027], place_of(simulation.stations[0]))


def test_streams_encoded_together_are_those_encoded_alone():
    simulation = triangle()
    network = network_of(simulation)
    places_m = [displaced(place_of(simulation.rover), (east_m, 0, 0)) for east_m in (0, 40e3, -3e3, -4e3)]
    together, alone = ([BaseStream(network, place_m) for place_m in places_m] for _ in range(2))
    for at, row in enumerate(epochs_of(simulation)[:20]):
        network.update(*row)
        if at == 15:  # one rover's arcs begin again while its neighbours' go on
            assert together[3].latest.stations == together[2].latest.stations != ()
            for streams in (together, alone):
                streams[2].move(displaced(places_m[2], (0, -500, 0)))
        encoded = encode_all(together)
        assert encoded == [stream.encode() for stream in alone]
    assert len(set(encoded)) == 4 and all(encoded)


def test_outside_the_network_the_nearest_real_base_stands_in_and_says_so(caplog):
    simulation = triangle()
    east_m = place_of(simulation.stations[1])
    messages = streamed(simulation, displaced(east_m, (9000, 0, 0)), epochs_of(simulation)[:3])
    assert messages[0].DF140 == "Real base 2: the place is outside the network"
    np.testing.assert_allclose(positions_in(messages)[0], east_m, rtol=0, atol=1e-4)
    assert "the real base east stands in" in caplog.text


def test_with_one_station_left_it_stands_in_under_a_new_id_until_the_others_return(caplog):
    simulation = triangle()
    messages = streamed(simulation, place_of(simulation.rover), without(epochs_of(simulation), (0, 1), range(20, 30)))
    notices = [(one.DF140, one.DF003) for one in messages if one.identity == "1029"]
    assert notices[0] == ("Virtual base", 1000)
    assert ("Real base 3: only one station is left", 3) in notices
    assert notices[-1][0] == "Virtual base" and notices[-1][1] > 1000
    assert all(words in caplog.text for words in ("west: silent", "east: silent", "west: ok"))


def test_when_a_station_drops_out_the_pair_beside_the_rover_carries_on(caplog):
    simulation = triangle(baseline_enu_m=(8000, 2000, 0))
    network, seen = observed(simulation, without(epochs_of(simulation), (2,), range(30, 60)))
    assert network.status == ["ok", "ok", "silent"]
    assert (seen[29].stations, seen[59].stations) == ((0, 1, 2), (0, 1))
    assert all(one and one.stations for one in seen[29:])
    assert np.abs(misfit_cycles(simulation, 59, seen[59])).max() < 0.25


def with_north_moved(simulation, error_enu_m):
    *good, north = stations_of(simulation)
    return observed(
        simulation, stations=[*good, dataclasses.replace(north, ecef_m=displaced(north.ecef_m, error_enu_m))]
    )


@pytest.mark.parametrize("error_enu_m", [(0.5, 0, 0), (0, 0, 2), (300, -200, 0)])
def test_a_station_with_wrong_coordinates_is_named_and_left_out(error_enu_m, caplog):
    simulation = triangle(baseline_enu_m=(8000, 2000, 0), duration_s=300, rover_hz=1 / 15, base_hz=1 / 15)
    network, seen = with_north_moved(simulation, error_enu_m)
    assert network.status == ["ok", "ok", "wrong coordinates"]
    assert "north: wrong coordinates" in caplog.text
    assert seen[-1].stations == (0, 1)
    assert not any(one and 2 in one.stations for one in seen)


def test_an_error_that_wrong_integers_fit_is_found_later_and_measured():
    simulation = triangle(duration_s=1200, rover_hz=1 / 30, base_hz=1 / 30, systems="G", satellites=8)
    network, _ = with_north_moved(simulation, (0, 0.15, 0))
    assert network.status == ["ok", "ok", "wrong coordinates"]
    np.testing.assert_allclose(network.links[0, 2].offset_enu_m, (0, -0.15, 0), atol=0.025)
