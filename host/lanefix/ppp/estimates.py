"""Run the filter over a scene, with restarts and the thesis's ways to start."""

from dataclasses import dataclass

import numpy as np

from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.ppp import states
from lanefix.ppp.equations import System
from lanefix.ppp.filter import Filter
from lanefix.ppp.options import Options
from lanefix.ppp.sightings import Scene
from lanefix.ppp.tracks import periods, runs
from lanefix_models import combinations

_L1_M = combinations.wavelength_m(combinations.L1_500HZ)
_KEPT = states.CLOCK + 1


@dataclass(frozen=True)
class Estimates:
    """What the filter found at each epoch, NaN where it did not run, and for each of the scene's rows."""

    start: Ints  # by epoch: how many restarts came before
    state: Floats  # the receiver's states up to its clock
    covariance: Floats  # of position and zenith delay
    code_outlier: Flags  # by row
    phase_outlier: Flags
    slipped: Flags
    between_bands_m: Floats  # the first band's ambiguity less the second's, if the model has both
    between_bands_m2: Floats


def estimate(scene: Scene, options: Options) -> Estimates:
    """Filter forwards through every epoch."""
    time_ns, rows = scene.stations.time_ns, len(scene.rows.epoch)
    start = periods(time_ns, options.restart_every_s) if options.restart_every_s else np.zeros_like(time_ns)
    found = Estimates(
        np.unique(start, return_inverse=True)[1],
        np.full((len(time_ns), _KEPT), np.nan),
        np.full((len(time_ns), 4, 4), np.nan),
        *np.zeros((3, rows), dtype=bool),
        *np.full((2, rows), np.nan),
    )
    system = System(scene, options)
    for epochs in runs(start):
        _run(scene, system, epochs, options, found)
    return found


def _run(scene: Scene, system: System, epochs: slice, options: Options, found: Estimates) -> None:
    time_ns, origin_m = scene.stations.time_ns.tolist(), scene.stations.origin_m - scene.stations.origin_m[0]
    floating, early = (Filter(system, options, time_ns[epochs.start], origin_m[epochs.start]) for _ in range(2))
    for equations in system.equations(epochs):
        epoch, rows = equations.epoch, equations.rows
        floating.predict(time_ns[epoch], origin_m[epoch], equations)
        verdict = floating.update(equations)
        found.state[epoch], found.covariance[epoch] = floating.state[:_KEPT], floating.covariance[:4, :4]
        found.state[epoch, states.CLOCK] += equations.clock_m
        found.code_outlier[rows] = verdict.extra_m2[:, :-1].any(axis=1)
        found.phase_outlier[rows] = verdict.extra_m2[:, -1] > 0
        found.slipped[rows] = verdict.slipped
        if options.model == "uofc":
            found.between_bands_m[rows], found.between_bands_m2[rows] = floating.between_bands(equations)

        # The thesis's starts (sections 6.2.2 and 6.2.3) take something for known that is not. They run in a filter of
        # their own, so that its false confidence neither is reported nor outlasts the start.
        elapsed_s = (time_ns[epoch] - time_ns[epochs.start]) / 1e9
        if options.start != "float" and elapsed_s < options.start_s:
            early.predict(time_ns[epoch], origin_m[epoch], equations)
            if options.start == "modelled":
                early.hold_troposphere()
            early.update(equations, verdict)
            if options.start != "modelled":
                early.freeze(equations, options.freeze_cycles2 * _L1_M**2)
            weight = 1 - elapsed_s / options.start_s if options.start == "hybrid" else 1.0
            found.state[epoch, states.POSITION] += weight * (early.state - floating.state)[states.POSITION]
