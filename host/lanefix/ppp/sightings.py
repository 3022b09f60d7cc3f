"""Observations less everything that can be modelled, and how what is left depends on the unknowns."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from lanefix.errors import InputError
from lanefix.formats.observations import Observations, setups_of
from lanefix.formats.products import Antenna
from lanefix.gnss import geometry
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import niell
from lanefix.ppp import attitude, screening
from lanefix.ppp.antennas import TYPICAL_SATELLITES, receiver_antenna, satellite_antenna_m
from lanefix.ppp.code_biases import code_corrections
from lanefix.ppp.mounting import mounting_at, mountings, offsets_enu_m, standing_epochs
from lanefix.ppp.notes import Notes, satellites_text, span_text
from lanefix.ppp.options import Options
from lanefix.ppp.products import Products, fitted, warn_missing
from lanefix.ppp.satellites import Transmissions, path_relativity_m, transmissions
from lanefix.ppp.site import Stations, code_positions, stations, zenith_delays_m
from lanefix.ppp.sources import where_to_get
from lanefix.ppp.tracks import Tracks, read_tracks, runs
from lanefix.ppp.vectors import from_axes

_LAST_SAMPLE_S = 900.0
_GRADIENT_C = 0.0032  # of Chen and Herring's (1997) mapping function for gradients


@dataclass(frozen=True)
class Sightings(Tracks):
    """Tracks whose ranges are observed minus computed, and keep the ionosphere, the clock and the ambiguities."""

    by_position: Floats  # the range's derivative by the receiver's ECEF position
    by_troposphere: Floats  # and by the wet zenith delay and its east and north gradients
    azimuth_rad: Floats
    elevation_rad: Floats
    clock_variance_m2: Floats  # what interpolating the satellite's clock leaves
    clock_left_s: Floats
    seam_m2_s: Floats
    manoeuvring: Flags
    calibrated: Flags  # the satellite's antenna is known
    matches_clock: Flags  # as in `CodeCorrections`
    absolute: Flags


class Scene(NamedTuple):
    """All that the filter works on."""

    stations: Stations
    rows: Sightings  # sorted by epoch and then by satellite
    antenna: str  # the receiver's last calibration, or empty
    products: Products  # those that fit
    offsets_enu_m: Floats  # from the marker to the antenna's reference point, in the first set-up and in the last


def prepare(observations: Observations, products: Products, options: Options, notes: Notes) -> Scene:
    """Read, screen and correct the observations. Raises InputError if no epoch can be solved."""
    name = ", ".join(map(str, observations.paths)) or "the observations"
    time_ns, tracks = read_tracks(standing_epochs(observations, options, notes), name, options, notes)
    time_s = time_ns / 1e9
    products = fitted(products, (time_s[0], time_s[-1]), notes)
    tracks = screening.split_at_slips(screening.without_clock_steps(tracks, len(time_ns)), time_s, notes)
    setups = mountings(name, setups_of(observations), options, notes)
    mounting = mounting_at(setups, time_ns)
    tracks = replace(tracks, arc=tracks.arc + np.cumsum(np.diff(mounting[tracks.epoch], prepend=0) != 0))
    sent = transmissions(tracks, time_ns, products)
    covered = np.isfinite(sent.clock_m)
    _report_coverage(tracks, covered, time_s, products, notes)
    tracks, sent = tracks.take(covered), sent.take(covered)

    position_m, agreed = code_positions(tracks, sent, time_ns)
    located = np.isfinite(position_m[:, 0])
    if not located.any():
        raise InputError(f"{name}: no epoch has four satellites on two bands that agree with {products.named('sp3')}")
    notes.count("left out: gross code error, or too few satellites", (~agreed).sum())
    tracks, sent = tracks.take(agreed), sent.take(agreed)
    tracks = replace(tracks, epoch=(np.cumsum(located) - 1)[tracks.epoch])
    site = stations(time_ns[located], position_m[located], observations.site, products, options, notes)

    # The unknown is where the first set-up's antenna would be, so a later one is a known displacement, as a tide is.
    mounting, offsets_m = mounting[located], offsets_enu_m(setups, options)
    site = replace(site, displaced_m=site.displaced_m + from_axes(site.axes, (offsets_m - offsets_m[0])[mounting]))
    types = [options.antenna or setup.site.antenna for setup in setups]
    antennas = {one: receiver_antenna(one, products, notes) for one in dict.fromkeys(types)}
    parts = [
        _sight(
            tracks.take(one),
            sent.take(one),
            site,
            antennas[types[mounting[tracks.epoch[one.start]]]],
            products,
            options,
        )
        for one in runs(tracks.satellite * len(setups) + mounting[tracks.epoch])
    ]
    rows = Sightings(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Sightings)))
    rows = _usable(rows, options, notes)
    _report_stand_ins(rows, products, time_s[0], notes)
    if options.smoothing_s:
        length = max(1, round(options.smoothing_s / typical_step_s(site.time_ns)))
        rows = replace(rows, ranges_m=screening.smoothed_ranges_m(rows, length))
    return Scene(
        site,
        rows.take(np.argsort(rows.epoch, kind="stable")),
        antennas[types[mounting[-1]]].name,
        products,
        offsets_m[[0, mounting[-1]]],
    )


def typical_step_s(time_ns: Ints) -> float:
    """The usual time from one epoch to the next; infinite if there is only one."""
    return float(np.median(np.diff(time_ns))) / 1e9 if len(time_ns) > 1 else np.inf


def _sight(
    track: Tracks, sent: Transmissions, site: Stations, receiver: Antenna, products: Products, options: Options
) -> Sightings:
    """Apply every correction to one satellite's track."""
    satellite, here = int(track.satellite[0]), site.take(track.epoch)
    system, bands = satellite >> 6, (1, int(track.second_band[0]))
    calibrated = products.antennas and products.antennas.satellite(satellite, here.time_ns[0] / 1e9)
    antenna = calibrated or TYPICAL_SATELLITES[system]

    range_m, line = geometry.sagnac_range(sent.position_m, here.displaced_m)
    azimuth, elevation = geometry.azimuth_elevation(line, here.origin_m)
    delay_m, by_height, by_troposphere = _troposphere(here, site.origin_m[0], azimuth, elevation, options)
    common_m = range_m + path_relativity_m(sent.position_m, here.origin_m, range_m) + delay_m - sent.clock_m

    axes = attitude.body_axes(sent.position_m, here.sun_m)
    antennas_m = np.column_stack(
        [
            satellite_antenna_m(antenna.pattern(system, band), axes, line)
            + receiver.pattern(system, band).range_correction_m(azimuth, elevation)
            for band in bands
        ]
    )
    wind_up_m = attitude.wind_up_cycles(axes, here.axes, line)[:, None] * track.wavelengths_m
    codes = code_corrections(track, site.time_ns / 1e9, products)
    left_m = track.ranges_m - common_m[:, None] - np.column_stack([antennas_m + codes.bias_m, antennas_m + wind_up_m])
    return Sightings(
        **vars(replace(track, ranges_m=left_m)),
        by_position=by_height[:, None] * here.axes[:, 2] - line,
        by_troposphere=by_troposphere,
        azimuth_rad=azimuth,
        elevation_rad=elevation,
        clock_variance_m2=sent.clock_variance_m2,
        clock_left_s=sent.clock_left_s,
        seam_m2_s=sent.seam_m2_s,
        manoeuvring=attitude.is_manoeuvring(antenna.name, sent.position_m, sent.inertial_mps, here.sun_m),
        calibrated=np.full(len(line), bool(calibrated)),
        matches_clock=codes.matches_clock,
        absolute=codes.absolute,
    )


def _troposphere(
    here: Stations, first_m: Floats, azimuth: Floats, elevation: Floats, options: Options
) -> tuple[Floats, Floats, Floats]:
    """The slant delay, its change with a metre of height, and its derivatives by the troposphere's unknowns."""
    latitude, _, height_m = geometry.geodetic(here.origin_m)
    dry, wet = niell(elevation, latitude, height_m, here.time_ns)
    dry_m, wet_m = zenith_delays_m(np.stack([here.origin_m, here.origin_m + here.axes[:, 2]]), first_m, options)
    delay_m, higher_m = dry_m * dry + wet_m * wet
    tilt = 1 / (np.sin(elevation) * np.tan(elevation) + _GRADIENT_C)
    return delay_m, higher_m - delay_m, np.column_stack([wet, tilt * np.sin(azimuth), tilt * np.cos(azimuth)])


def _usable(rows: Sightings, options: Options, notes: Notes) -> Sightings:
    """Leave out low and turning satellites. A turn leaves the wind-up's whole cycles unknown, so it ends the arc."""
    low = rows.elevation_rad < np.radians(options.mask_deg)
    notes.count("left out: below the mask", low.sum())
    notes.count("left out: eclipse or yaw manoeuvre", (rows.manoeuvring & ~low).sum())
    return replace(rows, arc=rows.arc + np.cumsum(rows.manoeuvring)).take(~low & ~rows.manoeuvring)


def _report_coverage(tracks: Tracks, covered: Flags, time_s: Floats, products: Products, notes: Notes) -> None:
    notes.count("left out: no precise orbit or clock", (~covered).sum())
    beyond = np.setdiff1d(tracks.epoch, tracks.epoch[covered])
    if len(beyond) and covered.any():
        stretches = [time_s[beyond[run]] for run in runs(beyond - np.arange(len(beyond)))]
        longest = max(stretches, key=len)
        # A day's products stop up to a sample before midnight, so its last minutes need the next day's.
        middle_s = (longest[0] + longest[-1]) / 2 + _LAST_SAMPLE_S
        lacking = [
            name
            for name, given in (("sp3", products.orbits), ("clk", products.clocks))
            if given and not any(first_s <= middle_s <= last_s for first_s, last_s in given.spans_s.values())
        ]
        wanted = where_to_get(" ".join(lacking) or ("sp3 clk" if products.clocks else "sp3"), middle_s)
        notes.warn(
            f"{len(beyond)} epochs lie beyond the orbits or clocks and have no solution, "
            f"{'most of them ' * (len(stretches) > 1)}from {span_text(longest[0], longest[-1])}; {wanted}"
        )


def _report_stand_ins(rows: Sightings, products: Products, time_s: float, notes: Notes) -> None:
    if products.antennas and not rows.calibrated.all():
        names = satellites_text(set(rows.satellite[~rows.calibrated].tolist()))
        notes.warn(f"{products.named('antex')} lacks {names}: they get a typical antenna and less weight")
    if not rows.matches_clock.all():
        names = satellites_text(set(rows.satellite[~rows.matches_clock].tolist()))
        cause = f"{products.named('dcb')} lacks the codes of {names}" if products.biases else "no usable --dcb file"
        warn_missing("dcb", cause, products, time_s, notes)
