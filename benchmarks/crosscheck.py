"""`lanefix crosscheck` on the recorded sets: `python -m benchmarks.crosscheck [SET ...] [--restart] [--runtime R]`."""

import argparse
import sys

from benchmarks.sets import inputs_of_set
from lanefix.crosscheck import crosscheck, summarise
from lanefix.errors import InputError
from lanefix.replay import load

OPEN_SKY = (
    "sept-static-5km",
    "mosaic-drive-5km",
    "f9p-static-1km",
    "l1l5-shanghai-a",
    "stromlo-weekroll-70m",
    "geonet-static-3km",
)
_LEAST_CONFIRMED = 0.95
_COUNTS = ("epochs", "fixed", "confirmed", "contradicted", "unconfirmed", "missed")


def main() -> int:
    """Prints a Markdown table. Returns 1 if an open-sky set has a contradiction, or too few fixes confirmed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=OPEN_SKY, metavar="SET", help="(default: the six under open sky)")
    parser.add_argument("--restart", action="store_true", help="restart at each set's own interval")
    parser.add_argument("--runtime", default="cpython")
    args = parser.parse_args()
    print("| Set |", " | ".join(key.capitalize() for key in _COUNTS), "| Across, mm | Up, mm |\n" + "|---" * 9 + "|")
    status = 0
    for name in args.sets:
        dataset = load(inputs_of_set(name, args.restart))
        found = summarise(crosscheck(dataset, runtime=args.runtime), dataset).as_json()
        apart = (found["whole"][key] for key in ("rms_across_m", "rms_up_m"))
        cells = [name, *(str(found[key]) for key in _COUNTS), *("" if m is None else f"{1000 * m:.1f}" for m in apart)]
        print(f"| {' | '.join(cells)} |", flush=True)
        for stretch in found["contradictions"]:
            print(f"{name}, {stretch['time']}, {stretch['epochs']}:", "; ".join(stretch["objections"]), file=sys.stderr)
        short = found["contradicted"] or found["confirmed"] < _LEAST_CONFIRMED * max(found["fixed"], 1)
        status |= name in OPEN_SKY and bool(short)
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(str(error))
