"""From observations and products to a result."""

import datetime as dt
from functools import partial

import numpy as np

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.observations import Observations, left_out_of, setups_of
from lanefix.formats.reading import read_observations
from lanefix.gnss.arrays import Floats
from lanefix.ppp import states
from lanefix.ppp.estimates import Estimates, estimate
from lanefix.ppp.ionosphere import slant_delays
from lanefix.ppp.notes import Notes
from lanefix.ppp.options import Options
from lanefix.ppp.products import Paths, Products
from lanefix.ppp.result import Result
from lanefix.ppp.sightings import Scene, prepare
from lanefix.ppp.site import zenith_delays_m
from lanefix.ppp.tracks import runs
from lanefix.ppp.vectors import from_axes
from lanefix_models.constants import LIGHT_MPS

_FEWEST_SATELLITES = 4
_POOR_FIT = 0.05  # the share of phases that may fail their test; good data lose under one in a hundred


def solve(
    observations: Observations | Paths, products: Products, options: Options | None = None, date: dt.date | None = None
) -> Result:
    """Position one receiver. Raises InputError if the inputs allow no solution at all.

    `observations` are files of any supported format. `date` gives the week of an RTCM 3 stream that does not tell
    it; the default is the middle of the orbits.
    """
    options, notes = options or Options(), Notes()
    with notices.collected([]) as warnings:  # the files' own as well as the notes
        if not isinstance(observations, Observations):
            observations = read_observations(observations, date or products.orbits.middle_day)
        scene = prepare(observations, products, options, notes)
        found = estimate(scene, options)
        _tally(found, notes)
    for what, count in left_out_of(observations).items():
        notes.count(f"left out of the files: {what}", count)

    satellites, dilution = _sky(scene)
    solved = np.flatnonzero([len(used) >= _FEWEST_SATELLITES for used in satellites])
    if not len(solved):
        name = ", ".join(map(str, observations.paths))
        raise InputError(f"{name}: no epoch has four usable satellites above the mask of {options.mask_deg:g}°")
    site, state, covariance = scene.stations.take(solved), found.state[solved], found.covariance[solved]
    antenna_m = scene.stations.origin_m[0] + state[:, states.POSITION]
    dry_m, wet_m = zenith_delays_m(antenna_m, scene.stations.origin_m[0], options)
    station = next((one for one in setups_of(observations) if not one.is_moving), observations).site.name
    return Result(
        time_ns=site.time_ns - np.round(state[:, states.CLOCK] / LIGHT_MPS * 1e9).astype(np.int64),
        marker_m=antenna_m - from_axes(site.axes, scene.offsets_enu_m[0]),
        covariance_enu_m2=site.axes @ covariance[:, states.POSITION, states.POSITION] @ site.axes.mT,
        zenith_m=dry_m + wet_m + state[:, states.ZENITH],
        zenith_sigma_m=np.sqrt(covariance[:, states.ZENITH, states.ZENITH]),
        wet_m=wet_m + state[:, states.ZENITH],
        gradients_m=state[:, states.TROPOSPHERE][:, 1:],
        satellites=[satellites[at] for at in solved],
        dilution=dilution[solved],
        start=found.start[solved],
        frame=products.orbits.frame,
        station=station,
        antenna=scene.antenna,
        antenna_offset_enu_m=scene.offsets_enu_m[1],
        options=options,
        inputs=(*observations.paths, *(path for paths in products.paths.values() for path in paths)),
        warnings=tuple(warnings),
        tally=dict(notes.tally),
        slant_delays=partial(slant_delays, scene, found, station),
    )


def _tally(found: Estimates, notes: Notes) -> None:
    notes.count("used", len(found.slipped))
    notes.count("code failed the blunder test", found.code_outlier.sum())
    notes.count("phase failed the blunder test", found.phase_outlier.sum())
    notes.count("slip found by the filter", found.slipped.sum())
    if (failed := (found.phase_outlier | found.slipped).sum()) > _POOR_FIT * len(found.slipped):
        notes.warn(
            f"{failed / len(found.slipped):.0%} of the phases do not fit, so the σ cannot be trusted: the receiver "
            "may move, its sky may be obstructed, or the orbits and clocks may not belong together"
        )


def _sky(scene: Scene) -> tuple[list[tuple[int, ...]], Floats]:
    """Each epoch's satellites, and its horizontal and vertical dilution of precision."""
    rows, epochs = scene.rows, len(scene.stations.time_ns)
    level = np.cos(rows.elevation_rad)
    east, north = level * np.sin(rows.azimuth_rad), level * np.cos(rows.azimuth_rad)
    design = (east, north, np.sin(rows.elevation_rad), np.ones(len(level)))
    normal = np.array([[np.bincount(rows.epoch, a * b, epochs) for a in design] for b in design]).T
    variances = np.linalg.inv(normal + 1e-9 * np.eye(4)).diagonal(axis1=1, axis2=2)
    satellites: list[tuple[int, ...]] = [()] * epochs
    for run in runs(rows.epoch):
        satellites[rows.epoch[run.start]] = tuple(rows.satellite[run].tolist())
    return satellites, np.sqrt(np.column_stack([variances[:, 0] + variances[:, 1], variances[:, 2]]))
