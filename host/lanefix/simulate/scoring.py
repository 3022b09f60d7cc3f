"""Solutions against a simulation's truth, and the demonstration drive."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import Vector
from lanefix.gnss.times import SECOND_NS, to_datetime
from lanefix.replay import play
from lanefix.simulate.scenario import Outage, Scenario
from lanefix.simulate.simulation import Simulation
from lanefix_rover.solution import FIXED, Solution

WRONG_ACROSS_M, WRONG_UP_M = 0.10, 0.20  # a fix this far off has a wrong integer, or is no better than one that has

DEMO = Scenario(duration_s=180, motion="drive", speed_mps=15, slips_per_minute=4, outages=(Outage(100, 3),))


@dataclass(frozen=True)
class Score:
    """How a run compares with the truth."""

    epochs: int  # that the rover measured
    fixed: int  # wrong ones included
    wrong: int
    first_fix_s: float | None
    rms_enu_m: Vector | None  # of all fixes, wrong ones included


def score(simulation: Simulation, solutions: Iterable[Solution]) -> Score:
    """Compare solutions, from any engine or runtime, with the truth."""
    errors = {simulation.epoch_of(one): simulation.error_enu_m(one) for one in solutions if one.quality == FIXED}
    planned_ns = simulation.rover.planned_ns
    if not errors:
        return Score(len(planned_ns), 0, 0, None, None)
    enu_m = np.array(list(errors.values()))
    wrong = (np.hypot(enu_m[:, 0], enu_m[:, 1]) > WRONG_ACROSS_M) | (np.abs(enu_m[:, 2]) > WRONG_UP_M)
    east, north, up = np.sqrt(np.mean(enu_m**2, axis=0)).tolist()
    first_s = int(planned_ns[min(errors)] - planned_ns[0]) / SECOND_NS
    return Score(len(planned_ns), len(errors), int(wrong.sum()), first_s, (east, north, up))


def run(scenario: Scenario = DEMO, runtime: str = "cpython", report: StrPath | None = None) -> Score:
    """Simulate a scenario, run the firmware on its bytes, and score it. `report` names a page to write."""
    simulation = Simulation(scenario)
    if report is None:
        return score(simulation, (result.solution for result in play(simulation.steps(), runtime)))
    from lanefix.report.page import Paragraph
    from lanefix.report.run_report import RunReport

    base = "Base position: {:.4f},{:.4f},{:.4f} (ECEF), sent by the simulated base.".format(*scenario.base_ecef_m)
    facts = {"Data": f"simulated, with seed {scenario.seed}", "Engine": f"firmware, on {runtime}"}
    page = RunReport(f"Lanefix: simulated data, {to_datetime(scenario.start_ns).date()}", lambda: facts, base, ())
    solutions = []
    for result in play(simulation.steps(), runtime, signals=True):
        page.add(result)
        solutions.append(result.solution)
    found = score(simulation, solutions)
    page.verdict = Paragraph(f"{found.wrong} of {found.fixed} fixes are wrong.", "Against the truth", bool(found.wrong))
    page.write(report)
    return found
