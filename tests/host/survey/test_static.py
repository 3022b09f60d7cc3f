"""Surveys of simulated points."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from lanefix.ambiguity import RESOLVERS
from lanefix.errors import InputError
from lanefix.simulate import Outage, Slip
from lanefix.survey import Settings, Visit, survey
from lanefix_models import signals


def failed(point):
    return [check.name for check in point.checks if not check.passed]


def after(field, seconds):
    return field.scenario.start + dt.timedelta(seconds=seconds)


@pytest.mark.parametrize("resolver", [name for name in RESOLVERS if name != "classical"])
def test_a_minute_gives_the_point_and_the_baseline(field, resolver):
    (point,) = survey(field.dataset(), settings=Settings(resolver=resolver))
    assert (point.fixed, point.verdict, point.epochs) == (True, "Good.", 12)
    assert np.abs(field.error_m(point)).max() < 0.01
    assert point.baseline_enu_m == pytest.approx(field.scenario.baseline_enu_m, abs=0.1)
    assert any(check.name.startswith("FARA") for check in point.checks) == (resolver == "fara")


def test_sigma_is_of_the_size_of_the_errors(simulated):
    scaled = []
    for seed in range(1, 9):
        field = simulated(seed=seed, baseline_enu_m=(3000, 2000, 10))
        (point,) = survey(field.dataset())
        scaled.append(field.error_m(point) / point.sigma_enu_m)
    assert 0.4 < np.sqrt(np.mean(np.square(scaled))) < 1.5


def test_weighting_the_ionosphere_fixes_more_than_ignoring_it(simulated):
    line = {"baseline_enu_m": (20_000, 15_000, 0), "ionosphere_ppm": 3, "satellites": 22}
    field = simulated(**line, duration_s=300, rover_hz=1 / 15, base_hz=1 / 15)
    (weighted,), (ignored,) = (survey(field.dataset(), settings=Settings(ionosphere_ppm=ppm)) for ppm in (None, 0))
    assert weighted.fixed and np.linalg.norm(field.error_m(weighted)) < 0.04
    assert weighted.fixed_ambiguities > 0.9 * weighted.ambiguities > ignored.fixed_ambiguities


def test_slips_are_repaired_whether_flagged_or_not(field, simulated):
    first, second, third = field.simulation.satellites[:3]
    slips = (Slip(20, first, (1, 1), False), Slip(30, second, (9, 7), False), Slip(40, third, (-23, 0), True))
    (clean,), (slipped,) = survey(field.dataset()), survey(simulated(slips=slips).dataset())
    assert slipped.fixed and slipped.ambiguities == clean.ambiguities
    assert slipped.ecef_m == pytest.approx(clean.ecef_m, abs=0.001)


def test_a_long_outage_starts_new_ambiguities(field, simulated):
    broken = simulated(outages=(Outage(20, 20),))
    (clean,), (point,) = survey(field.dataset()), survey(broken.dataset())
    assert point.fixed and point.ambiguities == 2 * clean.ambiguities
    assert np.abs(broken.error_m(point)).max() < 0.01


def test_clock_steps_and_wandering_tags_change_nothing(simulated):
    field = simulated(clock_steps_s=(22.0,), wandering_tags=True, clock_offset_ms=3)
    (point,) = survey(field.dataset())
    assert point.fixed and np.abs(field.error_m(point)).max() < 0.01


def test_l1_alone_uses_half_the_ambiguities_and_equals_a_single_frequency_receiver(field, simulated):
    (both,), (alone,) = survey(field.dataset()), survey(field.dataset(), settings=Settings(single_frequency=True))
    (single,) = survey(simulated(bands="L1").dataset())
    assert alone.ambiguities == single.ambiguities == both.ambiguities / 2
    assert single.fixed and np.abs(field.error_m(single)).max() < 0.015


@pytest.mark.parametrize("flagged", [True, False])
def test_half_cycles_on_l2_are_fixed_as_such(simulated, flagged):
    def squaring(_, epoch):
        on_l2 = epoch.signal == signals.signal_id(signals.GPS, "2L")
        phase_cycles = epoch.phase_cycles + 0.5 * on_l2 * (epoch.satellite % 2)
        return replace(epoch, phase_cycles=phase_cycles, half_cycle=on_l2 & flagged)

    field = simulated(systems="G", satellites=11)
    (point,) = survey(field.dataset(squaring), settings=Settings(half_cycle_l2=not flagged))
    assert point.fixed and point.fixed_ambiguities == 2 * (point.satellites - 1)
    assert np.abs(field.error_m(point)).max() < 0.01
    if not flagged:
        (untold,) = survey(field.dataset(squaring))
        assert not untold.fixed or np.abs(field.error_m(untold)).max() < 0.03


def test_visits_of_one_name_share_a_point_and_others_do_not(field):
    visits = [Visit(after(field, start_s), 20, name) for start_s, name in ((40, "a"), (20, "b"), (0, "a"))]
    a, b = survey(field.dataset(), visits)
    assert (a.name, len(a.visits), a.epochs, b.name, b.epochs) == ("a", 2, 8, "b", 4)
    assert a.ambiguities == 2 * b.ambiguities


def test_a_long_silence_starts_a_second_visit_that_fixes_l1_where_one_does_not(simulated):
    field = simulated(systems="G", satellites=7, bands="L1", duration_s=4260, rover_hz=1 / 15, base_hz=1 / 15)
    dataset = field.dataset(lambda time_s, epoch: None if 60 <= time_s < 4200 else epoch)
    (first,), (both,) = survey(dataset, [Visit(seconds=60)]), survey(dataset)
    assert (first.fixed, both.fixed, len(both.visits)) == (False, True, 2)
    assert np.abs(field.error_m(both)).max() < 0.03


def test_each_visit_has_its_own_antenna_height(field):
    visits = [Visit(after(field, start_s), 30, antenna_height_m=1.8) for start_s in (0, 30)]
    (point,) = survey(field.dataset(), visits)
    assert field.error_m(point) == pytest.approx((0, 0, -1.8), abs=0.01)
    (mistyped,) = survey(field.dataset(), [visits[0], replace(visits[1], antenna_height_m=1.5)])
    assert not mistyped.fixed


def test_the_height_of_the_base_raises_the_point(field):
    (point,) = survey(field.dataset(), settings=Settings(base_height_m=1.5))
    assert field.error_m(point) == pytest.approx((0, 0, 1.5), abs=0.01)


def test_a_weak_occupation_is_told_to_stay_and_keeps_an_honest_float(simulated):
    field = simulated(systems="G", satellites=6, bands="L1")
    (point,) = survey(field.dataset(), [Visit(seconds=10)])
    assert not point.fixed and point.verdict.startswith("Stay longer") and "success rate" in failed(point)
    assert min(point.sigma_enu_m) > 0.1
    assert (np.abs(field.error_m(point)) < 3 * np.array(point.sigma_enu_m)).all()


@pytest.mark.parametrize("mask_deg", [50, 89])
def test_too_little_sky_is_a_verdict(field, mask_deg):
    (point,) = survey(field.dataset(), settings=Settings(elevation_mask_deg=mask_deg))
    assert not point.fixed and "satellites" in point.verdict


def test_a_visit_between_two_epochs_is_a_verdict(field):
    (point,) = survey(field.dataset(), [Visit(after(field, 1), 2)])
    assert (point.fixed, point.ecef_m) == (False, None)
    assert "lengthen the visit" in point.verdict


@pytest.mark.parametrize("speed_mps", [0.01, 0.3, 10])
def test_a_rover_that_moved_is_not_fixed(simulated, speed_mps):
    (point,) = survey(simulated(motion="drive", speed_mps=speed_mps).dataset())
    assert not point.fixed and "antenna moved" in point.verdict


def test_visits_to_two_places_under_one_name_are_told_apart(simulated):
    field = simulated(motion="drive")
    (point,) = survey(field.dataset(), [Visit(after(field, start_s), 1) for start_s in (0, 50)])
    assert not point.fixed and "not on one point" in point.verdict


@pytest.mark.parametrize(
    ("spans", "cause"), [([(0, 30), (20, 30)], "overlaps"), ([(-90, 60)], "data begin at"), ([(90, 60)], "data end at")]
)
def test_impossible_visits_are_named(field, spans, cause):
    with pytest.raises(InputError, match=cause):
        survey(field.dataset(), [Visit(after(field, start_s), seconds) for start_s, seconds in spans])
