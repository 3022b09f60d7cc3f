"""The receiver at each epoch, as far as the code alone tells: where it is, how tides move it, and the air above it."""

from dataclasses import dataclass

import numpy as np

from lanefix.formats.observations import Site
from lanefix.formats.products import OceanLoading
from lanefix.gnss import atmosphere, geometry
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.orbits import SatelliteStates
from lanefix.ppp import tides
from lanefix.ppp.notes import Notes
from lanefix.ppp.options import Options
from lanefix.ppp.products import Products, warn_missing
from lanefix.ppp.satellites import Transmissions
from lanefix.ppp.sky import sky_at
from lanefix.ppp.tracks import Rows, Tracks
from lanefix.ppp.vectors import from_axes, length

_BLOCK_EPOCHS = 2000
_STILL_M = 30.0  # nine in ten of a standing receiver's code positions lie closer than this to their median
_LOADING_REACH_M = 10e3  # the loading service's own advice on sharing coefficients between sites


@dataclass(frozen=True)
class Stations(Rows):
    """A row for each epoch."""

    time_ns: Ints
    origin_m: Floats  # where the antenna is thought to be, to some metres, if there were no tides
    displaced_m: Floats  # the same point, moved by the tides
    sun_m: Floats
    axes: Floats  # east, north and up


def code_positions(tracks: Tracks, sent: Transmissions, time_ns: Ints) -> tuple[Floats, Flags]:
    """Each epoch's position from the ionosphere-free code, NaN where there is none, and which rows agreed with it."""
    position_m, agreed = np.full((len(time_ns), 3), np.nan), np.zeros(len(tracks.epoch), dtype=bool)
    order = np.argsort(tracks.epoch, kind="stable")
    bounds = np.searchsorted(tracks.epoch[order], np.arange(len(time_ns) + 1))
    code_m, start_m = tracks.ionosphere_free_code_m, None
    for first in range(0, len(time_ns), _BLOCK_EPOCHS):
        last = min(first + _BLOCK_EPOCHS, len(time_ns))
        rows = order[bounds[first] : bounds[last]]
        states = SatelliteStates(
            sent.position_m[rows], sent.inertial_mps[rows], sent.clock_m[rows], np.zeros(len(rows))
        )
        epoch, satellite = tracks.epoch[rows] - first, tracks.satellite[rows]
        fixes = geometry.single_points(epoch, satellite, states, code_m[rows], time_ns[first:last], start_m)
        for at, fix in enumerate(fixes, first):
            if fix:
                position_m[at] = start_m = fix.position_m
                agreed[order[bounds[at] : bounds[at + 1]]] = np.isfinite(fix.residual_m)
    return position_m, agreed


def stations(
    time_ns: Ints, position_m: Floats, site: Site, products: Products, options: Options, notes: Notes
) -> Stations:
    """Model the site at epochs that all have a position."""
    time_s, middle_m = time_ns / 1e9, np.median(position_m, axis=0)
    if not options.kinematic:
        if (moved_m := np.quantile(length(position_m - middle_m), 0.9)) > _STILL_M:
            notes.warn(f"the receiver seems to move, by {moved_m:.0f} m or more; if it does, use --mode kinematic")
        position_m = np.tile(middle_m, (len(time_ns), 1))
    sky, axes = sky_at(time_s, products.orientation), geometry.enu_axes(position_m)
    tide_enu_m = tides.solid_tide_enu_m(position_m, sky)
    if products.orientation:
        tide_enu_m += tides.pole_tide_enu_m(position_m, time_s, products.orientation)
    if loading := loading_at(middle_m, site.name, products):
        tide_enu_m += tides.ocean_loading_enu_m(loading, sky.doodson_rad)
    elif products.loading:
        cause = f"{products.named('blq')} has no site within {_LOADING_REACH_M / 1e3:.0f} km of the receiver"
        warn_missing("blq", cause, products, time_s[0], notes)
    return Stations(time_ns, position_m, position_m + from_axes(axes, tide_enu_m), sky.sun_m, axes)


def loading_at(position_m: Floats, name: str, products: Products) -> OceanLoading | None:
    """The nearest site of the BLQ file. One that does not say where it lies is known by its name."""
    height_m = geometry.geodetic(position_m)[2]

    def distance_m(site: OceanLoading) -> float:
        if site.longitude_latitude_deg is None:
            return 0.0 if site.name[:4].upper() == name[:4].upper() else np.inf
        longitude, latitude = np.radians(site.longitude_latitude_deg)
        return float(length(geometry.ecef(latitude, longitude, height_m) - position_m))

    nearest = min(products.loading, key=distance_m, default=None)
    return nearest if nearest and distance_m(nearest) < _LOADING_REACH_M else None


def zenith_delays_m(position_m: Floats, first_m: Floats, options: Options) -> tuple[Floats, Floats]:
    """The model's dry and wet delays. Weather, if given, holds at `first_m` and thins with height as is standard."""
    latitude, _, height_m = geometry.geodetic(position_m)
    weather = atmosphere.standard_weather(height_m)
    if options.weather:
        pressure_hpa, celsius, percent = options.weather
        vapour_hpa = percent / 100 * 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))  # Magnus's formula
        standard = atmosphere.standard_weather(geometry.geodetic(first_m)[2])
        measured = (pressure_hpa, celsius + 273.15, vapour_hpa)
        weather = atmosphere.Weather(*(a * b / c for a, b, c in zip(weather, measured, standard, strict=True)))
    model = atmosphere.hopfield if options.troposphere == "hopfield" else atmosphere.saastamoinen
    return model(latitude, height_m, weather)
