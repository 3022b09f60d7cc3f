"""What a virtual base does for the rover: `python -m benchmarks.network [paris] [netherlands] [simulated]`."""

import dataclasses
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import hatanaka
import numpy as np

from benchmarks import rtklib
from benchmarks.sets import DATA, inputs_of_set
from benchmarks.targets import Figure, print_figures
from lanefix.formats import ObservationEpoch
from lanefix.formats.atomic import paths_of
from lanefix.formats.coordinates import Vector, to_metres
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats
from lanefix.gnss.atmosphere import L1_HZ
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import LIGHT_MPS
from lanefix.network import Config, Network, Station, solve, write_base
from lanefix.network.virtual import VirtualBase
from lanefix.replay import Inputs, load, replay
from lanefix.simulate import Scenario, Score, Simulation, score
from lanefix.simulate.scoring import WRONG_ACROSS_M, WRONG_UP_M
from lanefix_rover.solution import FIXED


class Case(NamedTuple):
    """A recorded set whose rover lies inside a network. Positions are antenna reference points."""

    name: str
    rover_m: Vector
    stations: dict[str, Vector]


PARIS = Case(
    "paris-12km",
    (4201577.2583, 189859.8582, 4779064.6235),
    {
        "paris-2018/smne021v.18d.gz": (4201792.3864, 177945.2419, 4779286.7897),
        "paris-2018/ct54021v.18d.gz": (4213337.127, 192345.208, 4768687.774),
        "paris-2018/ct55021v.18d.gz": (4190293.843, 201223.83, 4788453.889),
    },
)
NETHERLANDS = Case(
    "netherlands-35km",
    (3908910.4203, 330932.7854, 5012262.6765),
    {
        "netherlands-2021/delf0010.21d.gz": (3924687.7327, 301132.7684, 5001910.8144),
        "netherlands-2021/wsra0010.21d.gz": (3828736.3699, 443304.765, 5064884.8182),
        "netherlands-2021/eijs0010.21d.gz": (4023086.5243, 400394.8859, 4916655.3511),
        "netherlands-2021/rovn0010.21d.gz": (3859571.8773, 413007.6844, 5044091.6414),
    },
)
# The rover circles at the triangle's centre, 29 km from every station; Liu's was 6 km from one.
TRIANGLE = Scenario(
    duration_s=3600,
    ionosphere_ppm=10,
    stations_enu_m=((50_000, 0, 0), (25_000, 43_301, 0)),
    baseline_enu_m=(25_000, 14_434, 0),
    motion="circuit",
)
_ANTENNA_SLACK_M = 0.15  # uncalibrated antennas shift a whole run's height by up to this


def write_virtual(case: Case, path: Path) -> Inputs:
    """The set's inputs, with a virtual base some metres from the rover in place of its own base."""
    inputs = inputs_of_set(case.name)
    x, y, z = (round(value, -1) for value in case.rover_m)
    write_base(Config(_stations(case), paths_of(inputs.nav)), (x, y, z), path)
    return dataclasses.replace(inputs, base=path, base_ecef_m=None)


def accuracy(inputs: Inputs, truth_m: Vector) -> tuple[float, int, float, float]:
    """Right fixes in per cent of epochs, wrong fixes, and the right ones' RMS error in mm across and up."""
    solutions = [result.solution for result in replay(inputs)]
    fixes_m = np.array([to_metres(one.ecef_01mm) for one in solutions if one.quality == FIXED]).reshape(-1, 3)
    return _judged(fixes_m, len(solutions), truth_m)


def rtklib_accuracy(inputs: Inputs, truth_m: Vector) -> tuple[float, int, float, float]:
    """The same for RTKLIB, which takes the base and the ephemerides from the virtual base's stream."""
    (stream,), (packed,), dataset = paths_of(inputs.base), paths_of(inputs.rover), load(inputs)
    rover = stream.with_name("rover.obs")
    rover.write_bytes(hatanaka.decompress(packed))
    base, nav = rtklib.convert(stream, times.to_datetime(dataset.start_ns))
    rows = rtklib.fixes(rover, base, nav, dataset.base_ecef_m)
    return _judged(rows[:, 1:], sum(1 for _ in dataset.rover), truth_m)


def _judged(fixes_m: Floats, epochs: int, truth_m: Vector) -> tuple[float, int, float, float]:
    east, north, up = enu_axes(truth_m) @ (fixes_m - truth_m).T
    across, up = np.hypot(east, north), up - np.clip(np.median(up), -_ANTENNA_SLACK_M, _ANTENNA_SLACK_M)
    right = (across <= WRONG_ACROSS_M) & (np.abs(up) <= WRONG_UP_M)
    return 100 * right.sum() / epochs, int((~right).sum()), _rms_mm(across[right]), _rms_mm(up[right])


def ionosphere_mm(case: Case) -> tuple[float, float]:
    """The RMS double-differenced L1 ionosphere from the rover to the nearest station, and what the network leaves.

    The first comes from that baseline's own fixed phases, in a network of the two alone. The correction is read
    from the virtual base's phases. Both are taken against the highest satellite, in the epochs that have both.
    """
    inputs = inputs_of_set(case.name)
    stations, nav = _stations(case), paths_of(inputs.nav)
    network = Network(stations)
    pair = Network([stations[0], Station("rover", case.rover_m, tuple(map(str, paths_of(inputs.rover))))])
    base, pair_times = VirtualBase(network, case.rover_m), solve(pair, Config(nav=nav))
    before, after = [], []
    for time_ns in solve(network, Config(nav=nav)):
        while pair.time_ns < time_ns and next(pair_times, None):
            pass
        now, cell = base.observe(), pair.cell((0, 1))
        if now and now.stations[:1] == (0,) and cell and pair.time_ns == time_ns:
            sighting, real = network.sightings[0], network.epochs[0]
            satellite = np.intersect1d(cell.satellite, now.epoch.satellite)
            seen = np.searchsorted(sighting.satellite, satellite)
            if len(satellite) > 1:
                pivot = sighting.sine[seen].argmax()
                measured_m = cell.errors_m[1, np.searchsorted(cell.satellite, satellite), 1]
                left_m = measured_m - np.array([_added_delay_m(now.epoch, real, one) for one in satellite.tolist()])
                before += np.delete(measured_m - measured_m[pivot], pivot).tolist()
                after += np.delete(left_m - left_m[pivot], pivot).tolist()
    return _rms_mm(np.array(before)), _rms_mm(np.array(after))


def tied(case: Case) -> Case:
    """The stations in the first one's frame, by what the network finds of their baselines. The rover plays no part."""
    network = Network(_stations(case))
    for _ in solve(network, Config(nav=paths_of(inputs_of_set(case.name).nav))):
        pass
    stations = dict(case.stations)
    for index, name in list(enumerate(stations))[1:]:
        place = network.places[index]
        x, y, z = (place.ecef_m + network.links[0, index].offset_enu_m @ place.axes).tolist()
        stations[name] = (x, y, z)
    return case._replace(stations=stations)


def paris(folder: Path) -> Iterator[Figure]:
    """A quiet hour in a small triangle."""
    virtual = write_virtual(PARIS, folder / "virtual.rtcm3")
    yield from _runs("nearest station", inputs_of_set(PARIS.name), PARIS)
    targets = {"one run: fixed and right": (90, None), "one run: error across": (None, 10)}
    for figure in _runs("virtual base", virtual, PARIS):
        least, most = targets.get(figure.name.removeprefix("virtual base, "), (None, figure.at_most))
        yield dataclasses.replace(figure, at_least=least, at_most=most)
    yield from _for_any_rover(PARIS, virtual)


def netherlands(folder: Path) -> Iterator[Figure]:
    """A day in a large triangle. The published coordinates come from two anchors, which disagree by 2 cm."""
    alone = list(_runs("nearest station", inputs_of_set(NETHERLANDS.name), NETHERLANDS))
    yield from alone
    for kind, case in (("published coordinates", NETHERLANDS), ("one frame", tied(NETHERLANDS))):
        virtual = write_virtual(case, folder / "virtual.rtcm3")
        for figure, rival in zip(_runs(f"virtual base, {kind}", virtual, case), alone, strict=True):
            if "restarts" in figure.name and figure.unit == "%":
                figure = dataclasses.replace(figure, at_least=round(rival.value, 2))
            elif "restarts" in figure.name and figure.unit == "mm" and (case is not NETHERLANDS or "3D" in figure.name):
                figure = dataclasses.replace(figure, at_most=round(rival.value, 2))
            yield figure
    yield from _for_any_rover(case, virtual)


def _runs(kind: str, inputs: Inputs, case: Case) -> Iterator[Figure]:
    """One base, in one run and with restarts."""
    for restart_s in (0, inputs_of_set(case.name, restart=True).restart_every_s):
        right, wrong, across, up = accuracy(dataclasses.replace(inputs, restart_every_s=restart_s), case.rover_m)
        name = f"{kind}, {f'restarts every {restart_s} s' if restart_s else 'one run'}"
        yield Figure(f"{name}: fixed and right", right, "%")
        yield Figure(f"{name}: wrong fixes", wrong, at_most=0)
        yield Figure(f"{name}: error across", across, "mm")
        yield Figure(f"{name}: error up", up, "mm")
        yield Figure(f"{name}: error in 3D", float(np.hypot(across, up)), "mm")


def _for_any_rover(case: Case, virtual: Inputs) -> Iterator[Figure]:
    right, wrong, across, up = rtklib_accuracy(virtual, case.rover_m)
    yield Figure("RTKLIB on the virtual base: fixed and right", right, "%")
    yield Figure("RTKLIB on the virtual base: wrong fixes", wrong)
    yield Figure("RTKLIB on the virtual base: error across", across, "mm")
    yield Figure("RTKLIB on the virtual base: error up", up, "mm")
    before, after = ionosphere_mm(case)
    yield Figure("double-differenced ionosphere to the nearest station", before, "mm")
    yield Figure("and to the virtual base", after, "mm")
    yield Figure("share of its RMS removed", 100 * (1 - after / before), "%")


def simulated_scores(scenario: Scenario, folder: Path) -> tuple[Score, Score]:
    """The rover's scores with the first station alone, and with a virtual base where it starts."""
    simulation = Simulation(scenario)
    rover, *paths = simulation.write(folder)
    stations = [
        Station(path.name, tuple(one.position_m[0]), (str(path),))
        for path, one in zip(paths, simulation.stations, strict=False)
    ]
    write_base(Config(stations), tuple(simulation.rover.position_m[0].round(-1)), folder / "virtual.rtcm3")
    alone, virtual = (
        score(simulation, (result.solution for result in replay(Inputs(rover, base))))
        for base in (paths[0], folder / "virtual.rtcm3")
    )
    return alone, virtual


def simulated(folder: Path) -> Iterator[Figure]:
    """Three skies, with the rover at the centre and then as near a station as Liu's was."""
    for place, baseline_m in (("centre", TRIANGLE.baseline_enu_m), ("6 km in", (5196.0, 3000.0, 0.0))):
        scenarios = [dataclasses.replace(TRIANGLE, seed=seed, baseline_enu_m=baseline_m) for seed in (1, 2, 3)]
        runs = [simulated_scores(scenario, folder) for scenario in scenarios]
        for kind, scores in zip(("one station", "virtual base"), zip(*runs, strict=True), strict=True):
            judged, fixed = kind == "virtual base", sum(one.fixed for one in scores)
            share = 100 * fixed / sum(one.epochs for one in scores)
            yield Figure(f"{place}, {kind}: fixed", share, "%", at_least=99 if judged else None)
            yield Figure(f"{place}, {kind}: wrong", sum(one.wrong for one in scores), at_most=0 if judged else None)
            squares = sum(one.fixed * np.square(one.rms_enu_m or (0, 0, 0)) for one in scores)
            errors_mm = 1000 * np.sqrt(squares / max(fixed, 1))
            for axis, error_mm, limit in zip(("east", "north", "up"), errors_mm, (10, 10, 30), strict=True):
                yield Figure(f"{place}, {kind}: error {axis}", error_mm, "mm", at_most=limit if judged else None)


def _stations(case: Case) -> list[Station]:
    return [Station(Path(name).name[:4], ecef_m, (str(DATA / name),)) for name, ecef_m in case.stations.items()]


def _added_delay_m(virtual: ObservationEpoch, real: ObservationEpoch, satellite: int) -> float:
    """Half of what was added to the L1 code less what was added to the L1 phase."""
    gaps_m = []
    for epoch in (virtual, real):
        row = np.flatnonzero((epoch.satellite == satellite) & np.isfinite(epoch.code_m + epoch.phase_cycles))[0]
        gaps_m.append(epoch.code_m[row] - epoch.phase_cycles[row] * LIGHT_MPS / L1_HZ)
    return float(gaps_m[0] - gaps_m[1]) / 2


def _rms_mm(values_m: Floats) -> float:
    return 1000 * float(np.sqrt(np.mean(values_m**2)))


def main(names: list[str]) -> int:
    """Print the figures of the named studies, or of all."""
    status = 0
    with tempfile.TemporaryDirectory() as scratch:
        studies = {
            "paris": paris(Path(scratch)),
            "netherlands": netherlands(Path(scratch)),
            "simulated": simulated(Path(scratch)),
        }
        for name in names or studies:
            print(name)
            status |= print_figures(studies[name])
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
