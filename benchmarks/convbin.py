"""`lanefix convert` beside RTKLIB's convbin: whether they agree on each stream in the data, and how long each takes.

Where they differ from convbin 2.4.3 b34, these are the reasons:

- More signals here: that convbin lacks BeiDou's B1C, B2a and B2b, GLONASS's L3, and u-blox's L5, E6 and B3.
- More phases from a u-blox: convbin drops those whose stated sigma is above 0.02 cycle.
- More epochs, or fuller first ones: convbin loses some at a stream's ends, and those whose last message is missing.
- More slips: convbin flags one only where the lock time falls. Here one that is too short for the gap counts too.
- Flags of 2 and 3, where convbin has 3 and 4: it adds 3 for MSM's half-cycle flag, where RINEX has 2.
- The M8P bases have epochs only in convbin's: on their damaged links a GLONASS message may look like a stale leap
  second. They also have both UBX and RTCM 3, and one is followed at a time.
- stromlo's rover: convbin dates the epochs after the week's end days late.
- rtklib_gmsd7 tags BeiDou in GPS time. That is corrected here; convbin puts BeiDou 14 s late and loses the rest.
- one_of_each_incl_msm6 has MSM6 and MSM7 with one tag and different values. The first is kept here, the last there.
"""

import contextlib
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
from benchmarks.targets import Figure, print_figures
from lanefix.convert import convert
from lanefix.errors import InputError
from lanefix.formats import read_observations
from lanefix.gnss import times

Key = tuple[str, str, str]  # the epoch's time, the satellite and the type
Values = dict[Key, tuple[float, int]]  # each with its loss-of-lock flags

_UNDATED = dt.date(2024, 1, 3)  # any day serves another stream that does not tell its own
# These tell the week only modulo 1024, and their leap seconds depend on the era.
_DATES = {"rtklib_testglo.rtcm3": dt.date(2009, 12, 18), "rtklib_gmsd7.rtcm3": dt.date(2012, 10, 14)}
_TIMED = DATA / "triband-laos-3km" / "rover.rtcm3"
_TOLERANCES = {"code": 0.0011, "phase": 0.0031}  # in m and cycles: RINEX's last digit, and the decoder's 0.28 mm
_MSM_FLAGS = {3: 2, 4: 3, 5: 3}  # convbin 2.4.3 adds 3 for MSM's half-cycle flag, where RINEX has 2
_SLIPS: dict[tuple[bool, ...], str] = {
    (True, True): "slip agrees",
    (True, False): "slip only ours",
    (False, True): "slip only theirs",
    (False, False): "whole cycles change with no slip",
}


def streams() -> list[Path]:
    """Every UBX and RTCM 3 file in the data."""
    return sorted(path for pattern in ("*.ubx", "*.ubx.gz", "*.rtcm3") for path in DATA.rglob(pattern))


def values_in(path: Path) -> Values:
    """The code and phase of a RINEX 3 file, read with none of Lanefix's own code."""
    header, _, body = path.read_text().partition("END OF HEADER")
    types: dict[str, list[str]] = {}
    letter = ""
    for line in header.splitlines():
        if "SYS / # / OBS TYPES" in line:
            letter = line[0].strip() or letter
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


def convbin(source: Path, kind: str, output: Path, first: dt.datetime) -> list[str]:
    """Its command line, for a plain file."""
    when = ["-tr", f"{first:%Y/%m/%d}", f"{first:%H:%M:%S}"]
    return ["convbin", "-r", kind, *when, "-od", "-os", "-v", "3.04", "-o", str(output), str(source)]


def both(source: Path, folder: Path, most_bytes: int | None = None) -> tuple[Values, Values]:
    """What Lanefix and convbin make of a stream. Of UBX and RTCM 3 together, convbin has to be told which to take."""
    ours, plain = folder / "ours.obs", folder / source.name.removesuffix(".gz")
    content = source.read_bytes()
    plain.write_bytes((gzip.decompress(content) if source.suffix == ".gz" else content)[:most_bytes])
    first = dt.datetime.combine(_UNDATED, dt.time())
    for date in (_DATES.get(source.name), _UNDATED):
        with contextlib.suppress(InputError):
            convert(plain, ours, date=date)
            first = times.to_datetime(next(iter(read_observations(plain, date))).time_ns)
            break
    found = []
    for kind in ("rtcm3", "ubx") if ".ubx" in source.name else ("rtcm3",):
        subprocess.run(convbin(plain, kind, folder / kind, first), check=False, capture_output=True)
        values = values_in(folder / kind) if (folder / kind).exists() else {}
        flags_meant = _MSM_FLAGS if kind == "rtcm3" else {}
        found.append({key: (value, flags_meant.get(flags, flags & 3)) for key, (value, flags) in values.items()})
    own = values_in(ours) if ours.exists() else {}
    return own, max(found, key=lambda theirs: (len(theirs.keys() & own.keys()), len(theirs)))


def differences(ours: Values, theirs: Values) -> Counter[str]:
    """How many there are of each kind of agreement and disagreement. SBAS is not counted."""
    our_epochs, their_epochs = ({key[0] for key in one} for one in (ours, theirs))
    counts = Counter(
        {"epochs agree": len(our_epochs & their_epochs), "epochs only ours": len(our_epochs - their_epochs)}
    )
    counts["epochs only theirs"] = len(their_epochs - our_epochs)
    cycles: dict[tuple[str, str], int] = {}  # between the two, by signal
    slips = set[tuple[str, str, bool]]()  # flagged by one or the other, since the last phase that both have
    for key in sorted(key for key in ours.keys() | theirs.keys() if key[1][0] != "S"):
        moment, satellite, name = key
        slips.update((satellite, name, one is ours) for one in (ours, theirs) if key in one and one[key][1] & 1)
        kind = "code" if name[0] == "C" else "phase"
        if key not in theirs or key not in ours:
            if moment in our_epochs and moment in their_epochs:
                is_bare = key in theirs and (moment, satellite, "C" + name[1:]) not in theirs
                counts["phase with no code" if is_bare else f"{kind} only {'ours' if key in ours else 'theirs'}"] += 1
            continue
        apart, whole = ours[key][0] - theirs[key][0], round(ours[key][0] - theirs[key][0]) * (kind == "phase")
        counts[f"{kind} {'agrees' if abs(apart - whole) < _TOLERANCES[kind] else 'differs'}"] += 1
        counts["half-cycle flag differs"] += (ours[key][1] ^ theirs[key][1]) >> 1
        flagged = tuple((satellite, name, is_ours) in slips for is_ours in (True, False))
        slips -= {(satellite, name, True), (satellite, name, False)}
        if (satellite, name) in cycles and (any(flagged) or whole != cycles[satellite, name]):
            counts[_SLIPS[flagged]] += 1
        cycles[satellite, name] = whole
    return +counts


def speed() -> Iterator[Figure]:
    """The median of five runs of each, as whole programs."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.obs")
        first = times.to_datetime(next(iter(read_observations(_TIMED))).time_ns)
        commands = (
            [sys.executable, "-m", "lanefix", "convert", str(_TIMED), "-o", str(output)],
            convbin(_TIMED, "rtcm3", output, first),
        )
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
    return 0 if sys.argv[1:] else print_figures(speed())


if __name__ == "__main__":
    sys.exit(main())
