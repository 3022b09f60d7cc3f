"""`lanefix convert` beside RTKLIB's convbin: whether they agree on each stream in the data, and how long each takes."""

import datetime as dt
import gzip
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.sets import DATA
from benchmarks.targets import Figure
from lanefix.convert import convert
from lanefix.errors import InputError
from lanefix.formats import read_observations, times

Key = tuple[str, str, str]  # the epoch's time, the satellite and the type
Values = dict[Key, tuple[float, int]]  # each with its loss-of-lock flags

UNDATED = dt.date(2024, 1, 3)  # any day serves a stream that does not tell its own
_TIMED = DATA / "triband-laos-3km" / "rover.rtcm3"
_CODE_M, _PHASE_CYCLES = 0.0011, 0.0031  # RINEX's last digit, and the decoder's step of 0.28 mm


def streams() -> list[Path]:
    """Every UBX and RTCM 3 file in the data."""
    return sorted(path for pattern in ("*.ubx", "*.ubx.gz", "*.rtcm3") for path in DATA.rglob(pattern))


def values_in(path: Path) -> Values:
    """The code and phase of a RINEX 3 file, read with none of Lanefix's own code."""
    header, _, body = path.read_text().partition("END OF HEADER")
    types: dict[str, list[str]] = {}
    for line in header.splitlines():
        if "SYS / # / OBS TYPES" in line:
            letter = line[0] if line[0] != " " else letter  # noqa: F821
            types.setdefault(letter, []).extend(line[6:60].split())
    values, moment = {}, ""
    for line in body.splitlines():
        if line.startswith(">"):
            moment = f"{line[2:18]} {float(line[18:29].strip() or 0):010.7f}"
        for at, name in enumerate(types.get(line[:1], ()) if line[1:3].strip().isdigit() else ()):
            field = line[3 + 16 * at : 19 + 16 * at].ljust(16)
            if name[0] in "CL" and field[:14].strip():
                values[moment, line[:3].replace(" ", "0"), name] = float(field[:14]), int(field[14].strip() or 0)
    return values


def convbin(source: Path, output: Path, first: dt.datetime) -> list[str]:
    """Its command line, for a plain file."""
    kind = "ubx" if ".ubx" in source.name else "rtcm3"
    when = ["-tr", f"{first:%Y/%m/%d}", f"{first:%H:%M:%S}"]
    return ["convbin", "-r", kind, *when, "-od", "-os", "-v", "3.04", "-o", str(output), str(source)]


def both(source: Path, folder: Path) -> tuple[Values, Values]:
    """What Lanefix and convbin make of a stream."""
    ours, theirs, plain = folder / "ours.obs", folder / "theirs.obs", folder / source.name.removesuffix(".gz")
    plain.write_bytes(gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes())
    date, first = None, dt.datetime.combine(UNDATED, dt.time())
    for date in (None, UNDATED):
        try:
            convert(plain, ours, date=date)
            first = times.to_datetime(next(iter(read_observations(plain, date))).time_ns)
            break
        except InputError:
            continue
    subprocess.run(convbin(plain, theirs, first), check=False, capture_output=True)
    return values_in(ours) if ours.exists() else {}, values_in(theirs) if theirs.exists() else {}


def differences(ours: Values, theirs: Values) -> Counter[str]:
    """How many values there are of each kind of agreement and disagreement."""
    counts = Counter[str]()
    our_epochs, their_epochs = ({key[0] for key in one} for one in (ours, theirs))
    counts["epochs in both"] = len(our_epochs & their_epochs)
    counts["epochs only ours"], counts["epochs only theirs"] = len(our_epochs - their_epochs), len(their_epochs - our_epochs)
    arcs: dict[tuple[str, str], tuple[int, bool]] = {}  # the whole cycles between the two, and convbin's half-cycle flag
    for key in sorted(ours.keys() | theirs.keys()):
        moment, satellite, name = key
        kind = "code" if name[0] == "C" else "phase"
        if moment not in our_epochs or moment not in their_epochs:
            continue
        if key not in theirs or key not in ours:
            counts[f"{kind} only {'ours' if key in ours else 'theirs'}: {satellite[0]}{name[1:]}"] += 1
            continue
        (value, flags), (other, other_flags) = ours[key], theirs[key]
        if kind == "code":
            counts["code agrees" if abs(value - other) < _CODE_M else "code differs"] += 1
            continue
        cycles, before = round(value - other), arcs.get((satellite, name))
        arcs[satellite, name] = cycles, bool(other_flags & 2)
        counts["phase agrees" if abs(value - other - cycles) < _PHASE_CYCLES else f"phase differs: {satellite[0]}{name[1:]}"] += 1
        counts["half-cycle flag differs"] += (flags ^ other_flags) >> 1 & 1
        if not before:
            continue
        counts["whole cycles change within an arc"] += cycles != before[0] and not (flags | other_flags) & 1
        if (flags | other_flags) & 1:
            counts["slip in both" if flags & other_flags & 1 else f"slip only {'ours' if flags & 1 else 'theirs'}"] += 1
    return +counts


def speed() -> Iterator[Figure]:
    """The median of five runs of each, as whole programs."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.obs")
        first = times.to_datetime(next(iter(read_observations(_TIMED))).time_ns)
        commands = [sys.executable, "-m", "lanefix", "convert", str(_TIMED), "-o", str(output)], convbin(_TIMED, output, first)
        ours_s, theirs_s = (statistics.median(_seconds(command) for _ in range(5)) for command in commands)
    yield Figure("triband-laos-3km: lanefix convert", ours_s, "s")
    yield Figure("triband-laos-3km: convbin", theirs_s, "s")
    yield Figure("triband-laos-3km: times convbin's", ours_s / theirs_s, at_most=6)


def _seconds(command: list[str]) -> float:
    began_s = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began_s


def main() -> int:
    """Print the comparison, and then the times."""
    logging.disable(logging.WARNING)
    for source in streams():
        if any(word in str(source) for word in sys.argv[1:] or [""]):
            with tempfile.TemporaryDirectory() as folder:
                print(source.relative_to(DATA), dict(differences(*both(source, Path(folder)))), flush=True)
    return 0 if sys.argv[1:] else int(not report(speed()))


if __name__ == "__main__":
    sys.exit(main())
