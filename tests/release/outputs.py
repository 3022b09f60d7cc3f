"""Every JSON and CSV output, made from a release's stored inputs, and the changes that would break a reader."""

import contextlib
import csv
import io
import json
from collections import defaultdict

from tests.release.stored import HERE

from lanefix.cli import main
from lanefix.replay import Cost, costs
from lanefix_rover.solution import Solution

# Both were written by release 0.1.0. The recording has every kind of record, and the settings have no default.
RECORDING = HERE.parent / "host/device/samples/simulated-v1.lfx"
SETTINGS = HERE.parent / "firmware/app/samples/settings-v1.txt"

SIMULATE = (
    "simulate --seconds 240 --rate 0.05 --base-rate 0.05 --systems GE --satellites 12"
    " --station=3000,0,0 --station=0,3000,0 -o {out}"
)
_PAIR = "{inputs}/rover.ubx --base {inputs}/base.rtcm3"
# Each command, and the name for what it prints.
_COMMANDS = (
    (SIMULATE, None),
    (f"replay {_PAIR} -o {{out}}/solutions.csv", None),
    (f"replay {_PAIR} -o {{out}}/solutions.geojson", None),
    (f"crosscheck {_PAIR} --json", "crosscheck.json"),
    (f"strategies {_PAIR} --restart-every 120 --json", "strategies.json"),
    (f"static {_PAIR} --name gate --epsg 32632 -o {{out}}/points.csv -o {{out}}/points.geojson --json", "static.json"),
    ("plan {inputs}/base.rtcm3 --at 46.9,7.5,950 --baseline 1 --from 2025-06-04T12:10 --hours 0.1 --json", "plan.json"),
    ("inspect {inputs}/base.rtcm3 --json", "inspect-stream.json"),
    ("inspect {recording} --json", "inspect-recording.json"),
    (
        "ppp {inputs}/rover.ubx --sp3 {inputs}/orbits.sp3 --zenith {out}/zenith.csv --ionosphere {out}/ionosphere.csv",
        None,
    ),
)

# Objects whose keys are data, such as the names of signals or files, and not a part of the format.
_MAPS = ("integers", "files")
# Values that the inputs decide, and how far a better solver may move them. They catch a change of unit or of axis.
_STEADY = {
    **dict.fromkeys(("ecef", "rover_ecef_m", "x_m", "y_m", "z_m", "height_m", "ellipsoidal_height_m"), 0.05),
    **dict.fromkeys(("baseline_m", "baseline_enu", "epsg_x", "epsg_y", "epsg_z", "epsg_xyz"), 0.05),
    **dict.fromkeys(("latitude_deg", "longitude_deg"), 1e-6),
    **dict.fromkeys(("geodetic", "coordinates"), 0.05),
    **dict.fromkeys(("gps_time", "start_gps_time", "start", "first", "last", "week", "tow_s", "interval_s"), 0),
    **dict.fromkeys(("format", "quality", "type", "epsg", "station"), 0),
    "zenith_m": 0.5,
}


def make(inputs, folder):
    """Write each output into the folder, as the commands do."""
    for command, name in _COMMANDS:
        words = [word.format(inputs=inputs, out=folder, recording=RECORDING) for word in command.split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(words) == 0, command
        if name:
            (folder / name).write_text(printed.getvalue(), encoding="utf-8")
    # `bench` needs an image or a board, so these are the figures that it would print for an invented epoch.
    epoch = costs.EpochCost(Solution(2369, 0), dict.fromkeys(costs.STAGES, costs.StageCost(1500.0, 2048, 0)), 4096)
    for name, cost in (("bench-qemu.json", Cost([epoch], 300)), ("bench-board.json", Cost([epoch], unit="ms"))):
        (folder / name).write_text(json.dumps(cost.figures(), indent=2) + "\n", encoding="utf-8")


def file_breaks(released, today):
    """One line for each way in which today's file would break a reader of the released one."""
    old, new = (path.read_text(encoding="utf-8") for path in (released, today))
    return csv_breaks(old, new) if released.suffix == ".csv" else json_breaks(json.loads(old), json.loads(new))


def csv_breaks(released, today):
    """Columns may only be appended, since readers also take them by number."""
    (old_names, *old_rows), (new_names, *new_rows) = (csv.reader(text.splitlines()) for text in (released, today))
    if new_names[: len(old_names)] != old_names:
        return [f"the headings {','.join(new_names)} do not begin with {','.join(old_names)}"]
    old = [dict(zip(old_names, map(_cell, row), strict=True)) for row in old_rows]
    return json_breaks(old, [dict(zip(new_names, map(_cell, row), strict=True)) for row in new_rows])


def json_breaks(released, today):
    """Keys may be added. A released key keeps its place and its type, and its last value if that is steady."""
    old, new, lines = _values_by_path(released), _values_by_path(today), []
    for path, values in old.items():
        name = ".".join(path) or "the whole"
        old_types, new_types = ({_type_of(one) for one in side if one is not None} for side in (values, new[path]))
        tolerance = _STEADY.get(next((part for part in reversed(path) if not part.startswith("[")), ""))
        if not new[path]:
            lines.append(f"{name}: is gone")
        elif old_types and not (new_types and new_types <= old_types):
            lines.append(f"{name}: was {', '.join(sorted(old_types))}, and is now {', '.join(new_types) or 'null'}")
        elif tolerance is not None and not _is_near(values[-1], new[path][-1], tolerance):
            lines.append(f"{name}: was {values[-1]}, and is now {new[path][-1]}")
    return lines


def _values_by_path(document):
    """All that stands at each path. The items of a list share a path, but for the numbers of a vector."""
    found = defaultdict(list)

    def visit(path, value):
        found[path].append(value)
        if isinstance(value, dict):
            is_map = bool(path) and path[-1] in _MAPS
            for key, one in value.items():
                visit((*path, "[]" if is_map else key), one)
        elif isinstance(value, list):
            for at, one in enumerate(value):
                visit((*path, f"[{at}]" if _type_of(one) == "a number" else "[]"), one)

    visit((), document)
    return found


def _type_of(value):
    return {bool: "true or false", str: "text", list: "a list", dict: "an object"}.get(type(value), "a number")


def _is_near(old, new, tolerance):
    if old is None or isinstance(old, list | dict):
        return True
    return old == new or type(old) in (int, float) and type(new) in (int, float) and abs(new - old) <= tolerance


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return {"": None, "true": True, "false": False}.get(text, text)
