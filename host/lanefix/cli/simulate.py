"""`lanefix simulate`."""

import argparse
import dataclasses

from lanefix.cli import arguments
from lanefix.formats.coordinates import Vector
from lanefix.simulate import Outage, Scenario, Simulation, Street
from lanefix.simulate.antennas import ANTENNAS
from lanefix.simulate.scenario import BANDS, GLONASS_MESSAGES, MOTIONS, ROVER_FORMATS


def _offset(text: str) -> Vector:
    try:
        east, north, up = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not three numbers: east,north,up in metres") from None
    return east, north, up


def _outage(text: str) -> Outage:
    parts = text.split(",")
    try:
        if len(parts) in (2, 3):
            return Outage(float(parts[0]), float(parts[1]), *map(int, parts[2:]))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not start,seconds or start,seconds,satellites kept")


def _street(text: str) -> Street:
    try:
        return Street(*map(float, text.split(",")))
    except (ValueError, TypeError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not start,seconds or start,seconds,height of the walls"
        ) from None


# The option, the field of `Scenario` that it sets, its parser, its placeholder and its help.
_OPTIONS = (
    ("--seed", "seed", int, "N", "the same seed gives the same files"),
    ("--start", "start", arguments.gps_time, "TIME", "ISO 8601, in GPS time"),
    ("--seconds", "duration_s", float, "S", "the length of the run"),
    ("--rate", "rover_hz", float, "HZ", "the rover's rate"),
    ("--base-rate", "base_hz", float, "HZ", "every station's rate"),
    ("--format", "rover_format", str, "|".join(ROVER_FORMATS), "what the rover speaks"),
    ("--systems", "systems", str.upper, "LETTERS", "from G, R, E, C and J"),
    ("--satellites", "satellites", int, "N", "how many are in view, up to 50"),
    ("--bands", "bands", str.upper, "|".join(BANDS), "the signals tracked"),
    ("--base-ecef", "base_ecef_m", arguments.position, "X,Y,Z", arguments.POSITION_HELP),
    ("--baseline", "baseline_enu_m", _offset, "E,N,U", "where the rover starts, in metres from the base"),
    ("--station", "stations_enu_m", _offset, "E,N,U", "another station, in metres from the base"),
    ("--motion", "motion", str, "|".join(MOTIONS), "stand, drive a figure of eight, or drive away"),
    ("--speed", "speed_mps", float, "M/S", "while moving"),
    ("--turn", "turn_mps2", float, "M/S2", "the hardest turn; 39 is 4 g"),
    ("--street", "streets", _street, "START,S[,HEIGHT]", "the rover is between walls that block and reflect"),
    ("--rover-antenna", "rover_antenna", str, "|".join(ANTENNAS), "its kind; antennas.atx has the calibrations"),
    ("--base-antenna", "base_antenna", str, "|".join(ANTENNAS), "the same for the stations"),
    ("--glonass-delay", "glonass_delay_m", float, "M", "between the stations' code and phase"),
    ("--glonass-scatter", "glonass_scatter_cycles", float, "CYCLES", "their further bias on each satellite"),
    ("--glonass-message", "glonass_message", str, "|".join(GLONASS_MESSAGES), "what their message 1230 says"),
    ("--noise", "noise", float, "FACTOR", "times a good low-cost receiver's"),
    ("--multipath", "multipath", float, "FACTOR", "times that of an open site"),
    ("--ionosphere", "ionosphere_ppm", float, "PPM", "RMS of the double-differenced L1 delay"),
    ("--troposphere", "troposphere_ppm", float, "PPM", "RMS slope of the zenith delay"),
    ("--slips", "slips_per_minute", float, "N", "cycle slips a minute, half of them not flagged"),
    ("--outage", "outages", _outage, "START,S[,KEPT]", "the rover loses the sky, or all but so many satellites"),
    ("--base-outage", "base_outages", _outage, "START,S", "the base's data are lost"),
    ("--clock-offset", "clock_offset_ms", float, "MS", "the rover's clock error at the start"),
    ("--clock-drift", "clock_drift_ppm", float, "PPM", "and its rate"),
    ("--clock-step", "clock_steps_s", float, "S", "when that clock steps back a millisecond"),
    (
        "--second-antenna",
        "second_antenna_m",
        arguments.three_numbers,
        "F,R,U",
        "metres forward, right and up of the first",
    ),
    ("--second-clock-offset", "second_clock_offset_ms", float, "MS", "its receiver's clock error at the start"),
    ("--heading", "heading_deg", float, "DEG", "of a vehicle that stands"),
    ("--pitch", "pitch_deg", float, "DEG", "how far the vehicle rocks fore and aft"),
    ("--roll", "roll_deg", float, "DEG", "and from side to side"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the files")
    for option, name, parse, placeholder, summary in _OPTIONS:
        default = getattr(Scenario, name)
        action, note = ("append", "may be repeated") if default == () else ("store", f"default: {default}")
        parser.add_argument(
            option, dest=name, type=parse, action=action, metavar=placeholder, help=f"{summary} ({note})"
        )
    parser.add_argument("--wandering-tags", action="store_true", help="time tags follow the clock, as u-blox's do")


def run(args: argparse.Namespace) -> int:
    given = {field.name: getattr(args, field.name, None) for field in dataclasses.fields(Scenario)}
    settings = {name: tuple(one) if isinstance(one, list) else one for name, one in given.items() if one is not None}
    for path in Simulation(dataclasses.replace(Scenario(), **settings)).write(args.output):  # type: ignore[arg-type]
        print(path)
    return 0
