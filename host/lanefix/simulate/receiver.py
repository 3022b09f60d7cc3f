"""What one receiver measures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lanefix.errors import InputError
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.atmosphere import L1_HZ
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.geometry import enu_axes, sagnac_range
from lanefix.gnss.orbits import LIGHT_MPS
from lanefix.gnss.times import MILLISECOND_NS, SECOND_NS
from lanefix.simulate import street
from lanefix.simulate.antennas import ANTENNAS
from lanefix.simulate.atmosphere import Atmosphere
from lanefix.simulate.motion import Track
from lanefix.simulate.scenario import BANDS, Outage, Scenario, Slip, Street
from lanefix.simulate.sky import Sky
from lanefix_models import signals

# RMS at the zenith. Each is twice as large at 20 degrees.
_CODE_NOISE_M, _PHASE_NOISE_M, _RATE_NOISE_MPS = 0.15, 0.001, 0.02
_CODE_MULTIPATH_M, _PHASE_MULTIPATH_M = 0.2, 0.0015
_SHORTEST_ECHO_S, _ECHO_SPAN = 20.0, 20.0  # multipath has periods from 20 to 400 s
_REFLECTIONS = 3
_CODE_BIAS_M = 0.5
_LARGEST_INTEGER = 200  # keeps the phase so near the code that an RTCM encoder has no cycles to remove
_BLOCK_EPOCHS = 200
_DOPPLER_SPAN_S = 0.01


@dataclass(frozen=True)
class Faults:
    """What goes wrong at one receiver. The fields are those of `Scenario`."""

    clock_offset_ms: float = 0.0
    clock_drift_ppm: float = 0.0
    clock_steps_s: tuple[float, ...] = ()
    wandering_tags: bool = False
    slips: tuple[Slip, ...] = ()
    outages: tuple[Outage, ...] = ()
    streets: tuple[Street, ...] = ()
    antenna: str = "ideal"
    glonass_delay_m: float = 0.0
    glonass_scatter_cycles: float = 0.0
    beside: Track | None = None  # the antenna that the streets go with, if that is another


class Receiver:
    """A receiver and its truth. Iterating gives its epochs, the same each time, in flat memory.

    `time_ns`, `position_m` and `velocity_mps` have a row for each epoch: the true instant of the measurement, and
    the antenna's ECEF position and velocity then.
    """

    def __init__(
        self, scenario: Scenario, sky: Sky, air: Atmosphere, track: Track, rate_hz: float, faults: Faults, number: int
    ) -> None:
        self._scenario, self._sky, self._air, self._track, self._faults = scenario, sky, air, track, faults
        self._seed = (scenario.seed, 1, number)
        planned_ms = np.round(np.arange(np.ceil(scenario.duration_s * rate_hz - 1e-6)) * 1000 / rate_hz)
        self._planned_s = planned_ms / 1000
        self.planned_ns: Ints = scenario.start_ns + planned_ms.astype(np.int64) * MILLISECOND_NS
        steps = np.searchsorted(sorted(faults.clock_steps_s), self._planned_s, "right")
        self._clock_s = (faults.clock_offset_ms - steps) / 1e3 + faults.clock_drift_ppm / 1e6 * self._planned_s
        late_ms = np.round(self._clock_s * 1000).astype(np.int64) * faults.wandering_tags
        self._tag_ns = self.planned_ns + late_ms * MILLISECOND_NS
        self._true_s = self._planned_s + late_ms / 1000 - self._clock_s
        self.time_ns: Ints = scenario.start_ns + np.round(self._true_s * SECOND_NS).astype(np.int64)
        self.position_m = track(self._true_s)
        self.velocity_mps = (track(self._true_s + 0.005) - track(self._true_s - 0.005)) / 0.01

        self._pass, self._satellite, self._signal, self._band, carrier_500hz = _channels(scenario, sky)
        self._wavelength_m = LIGHT_MPS / (500.0 * carrier_500hz)
        self._dispersion = (L1_HZ / (500.0 * carrier_500hz)) ** 2
        random = np.random.default_rng(self._seed)
        count, kind = len(self._pass), 2 * (self._satellite >> 6) + self._band % 2
        self._code_bias_m = random.normal(0, _CODE_BIAS_M, 10)[kind]
        self._phase_bias_cycles = random.uniform(-0.5, 0.5, 10)[kind]
        self._echo_radps = 2 * np.pi / _SHORTEST_ECHO_S / _ECHO_SPAN ** random.random((count, _REFLECTIONS))
        self._echo_phases = random.uniform(0, 2 * np.pi, (count, _REFLECTIONS))
        self._first_integers = random.integers(-_LARGEST_INTEGER, _LARGEST_INTEGER, count)
        self._plan_faults(random)
        self._add_biases(random)

    def integers(self, epoch: int) -> dict[tuple[int, int], int]:
        """The whole cycles in the phase of each (satellite, signal) at the epoch with this index."""
        keys = zip(self._satellite.tolist(), self._signal.tolist(), strict=True)
        return dict(zip(keys, self._integers(np.array([epoch]))[0][0].tolist(), strict=True))

    def integer_changes(self) -> list[int]:
        """The index of the first epoch, and of each at which an integer changes."""
        return sorted({0, *self._jumps[self._jumps[:, 0] < len(self._true_s), 0].tolist()})

    def __iter__(self) -> Iterator[ObservationEpoch]:
        random = np.random.default_rng((*self._seed, 1))
        for first in range(0, len(self._true_s), _BLOCK_EPOCHS):
            yield from self._measure(np.arange(first, min(first + _BLOCK_EPOCHS, len(self._true_s))), random)

    def _add_biases(self, random: np.random.Generator) -> None:
        """Those of a third band, and of GLONASS's channels."""
        system, is_third, faults = self._satellite >> 6, self._band == 2, self._faults
        self._code_bias_m += is_third * random.normal(0, _CODE_BIAS_M, 5)[system]
        self._phase_bias_cycles += is_third * random.uniform(-0.5, 0.5, 5)[system]
        cycles = random.normal(0, faults.glonass_scatter_cycles, len(system))
        self._phase_bias_cycles += (system == signals.GLONASS) * (cycles - faults.glonass_delay_m / self._wavelength_m)

    def _surroundings(self, time_s: Floats) -> street.Paths:
        """What walls and the antenna do to each signal."""
        antenna, nothing = ANTENNAS[self._faults.antenna], np.zeros((len(time_s), len(self._pass)))
        if not (antenna or self._faults.streets):
            return street.Paths(nothing > 0, nothing, nothing)
        position_m = self._track(time_s)
        line = self._sky.states(np.tile(time_s[:, None], len(self._sky.passes)))[..., :3] - position_m[:, None]
        sight = np.einsum("tij,tsj->tsi", enu_axes(position_m), line / np.linalg.norm(line, axis=-1, keepdims=True))
        aside_m = position_m - (self._faults.beside or self._track)(time_s)
        east_m = np.einsum("tj,tj->t", enu_axes(position_m)[:, 0], aside_m)
        found = street.paths(self._faults.streets, time_s, sight[:, self._pass], east_m)
        delays_m = antenna.delays_m(self._band, sight[:, self._pass]) if antenna else 0.0
        return found._replace(extra_m=found.extra_m + delays_m)

    def _plan_faults(self, random: np.random.Generator) -> None:
        """List each jump as (epoch, channel, cycles, flagged), and each outage as (first, end, channels lost)."""
        jumps = []
        for slip in self._faults.slips:
            channels = np.flatnonzero(self._satellite == slip.satellite)
            if not len(channels):
                raise InputError(f"satellite {slip.satellite} cannot slip: it is not in this scenario's sky")
            epoch = np.searchsorted(self._planned_s, slip.time_s)
            jumps += [(epoch, at, n, slip.flagged) for at, n in zip(channels, slip.cycles, strict=False) if n]
        self._blackouts = []
        for outage in self._faults.outages:
            first, end = np.searchsorted(self._planned_s, [outage.start_s, outage.start_s + outage.duration_s])
            if first < len(self._true_s):
                now_s = self._planned_s[first : first + 1]
                height = (self._paths(now_s)[2] * self._sky.in_view(now_s))[0]
                lost = ~np.isin(self._pass, np.argsort(-height)[: outage.satellites_kept])
                self._blackouts.append((first, end, lost))
                changes = random.integers(-_LARGEST_INTEGER // 10, _LARGEST_INTEGER // 10, len(lost))
                jumps += [(end, at, changes[at], True) for at in np.flatnonzero(lost)]
        self._jumps = np.array(jumps, dtype=np.int64).reshape(-1, 4)

    def _integers(self, epochs: Ints) -> tuple[Ints, Flags]:
        """The integers and the loss-of-lock flags of consecutive epochs."""
        epoch, channel, cycles, flagged = self._jumps[self._jumps[:, 0] <= epochs[-1]].T
        changes = np.zeros((len(epochs), len(self._pass)), dtype=np.int64)
        np.add.at(changes, (np.maximum(epoch - epochs[0], 0), channel), cycles)
        flags = np.zeros(changes.shape, dtype=np.bool_)
        shown = (flagged == 1) & (epoch >= epochs[0])
        flags[epoch[shown] - epochs[0], channel[shown]] = True
        return self._first_integers + changes.cumsum(axis=0), flags

    def _paths(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Range with troposphere and satellite clock, L1 ionosphere and elevation, with a column for each pass."""
        position_m = self._track(time_s)
        range_m = np.full((len(time_s), len(self._sky.passes)), 2.3e7)
        for _ in range(3):
            states = self._sky.states(time_s[:, None] - range_m / LIGHT_MPS)
            range_m, line = sagnac_range(states[..., :3], position_m[:, None])
        troposphere_m, ionosphere_m, elevation = self._air.delays_m(time_s, position_m, line)
        return range_m + troposphere_m - states[..., 3], ionosphere_m, elevation

    def _measure(self, epochs: Ints, random: np.random.Generator) -> Iterator[ObservationEpoch]:
        time_s, scenario = self._true_s[epochs], self._scenario
        range_m, ionosphere_m, elevation = (values[:, self._pass] for values in self._paths(time_s))
        earlier_m, later_m = (self._paths(time_s + side * _DOPPLER_SPAN_S)[0][:, self._pass] for side in (-0.5, 0.5))
        rate_mps = (later_m - earlier_m) / _DOPPLER_SPAN_S + LIGHT_MPS * self._faults.clock_drift_ppm / 1e6
        around, soon = self._surroundings(time_s), self._surroundings(time_s + _DOPPLER_SPAN_S)
        rate_mps += (soon.extra_m - around.extra_m) * (soon.loss_db == around.loss_db) / _DOPPLER_SPAN_S
        range_m += LIGHT_MPS * self._clock_s[epochs, None] + around.extra_m
        ionosphere_m *= self._dispersion

        weakness = 0.5 + 0.5 / np.sin(elevation)
        white = scenario.noise * weakness * 10 ** (around.loss_db / 20) * random.standard_normal((3, *range_m.shape))
        echo = np.exp(1j * (time_s[:, None, None] * self._echo_radps + self._echo_phases)).sum(axis=2)
        echo *= scenario.multipath * weakness * np.sqrt(2 / _REFLECTIONS)
        integers, slip = self._integers(epochs)
        code_m = range_m + ionosphere_m + self._code_bias_m + _CODE_NOISE_M * white[0] + _CODE_MULTIPATH_M * echo.real
        phase_m = range_m - ionosphere_m + _PHASE_NOISE_M * white[1] + _PHASE_MULTIPATH_M * echo.imag
        phase_cycles = phase_m / self._wavelength_m + integers + self._phase_bias_cycles
        doppler_hz = -(rate_mps + _RATE_NOISE_MPS * white[2]) / self._wavelength_m
        cn0_dbhz = np.round(49 - 2 * self._band - 20 * np.log10(weakness) - around.loss_db)

        tracked = self._sky.in_view(self._planned_s[epochs])[:, self._pass] & ~around.is_lost
        for first, end, lost in self._blackouts:
            tracked &= ~(((first <= epochs) & (epochs < end))[:, None] & lost)
        for row, (tag_ns, seen) in enumerate(zip(self._tag_ns[epochs].tolist(), tracked, strict=True)):
            values = (column[row, seen] for column in (code_m, phase_cycles, doppler_hz, cn0_dbhz))
            code, phase, doppler, cn0 = values
            satellite, signal, half_cycle = self._satellite[seen], self._signal[seen], np.zeros(len(code), np.bool_)
            yield ObservationEpoch(tag_ns, satellite, signal, code, phase, doppler, cn0, slip[row, seen], half_cycle)


def _channels(scenario: Scenario, sky: Sky) -> Ints:
    """Rows of the pass, satellite, signal, band (from 0) and carrier of every signal that is ever tracked."""
    channels = []
    for at, one in enumerate(sky.passes):
        system = signals.system_of(one.satellite)
        for band, code in enumerate(BANDS[scenario.bands][system].split()):
            carrier = signals.carrier_500hz(system, int(code[0]), sky.glonass_channels.get(one.satellite, 0))
            channels.append((at, one.satellite, signals.signal_id(system, code), band, carrier))
    return np.array(channels, dtype=np.int64).T
