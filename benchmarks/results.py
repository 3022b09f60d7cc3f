"""Measure everything on docs/figures/fixes.md again, and rewrite its tables. Each is written as its study ends."""

import argparse
import os
import sys

from benchmarks import false_fixes, gaps, honesty, quality, thin_skies

STUDIES = {
    "quality": quality.main,
    "gaps": gaps.main,
    "thin_skies": thin_skies.main,
    "honesty": honesty.main,
    "false_fixes": false_fixes.main,
}


def main() -> int:
    """Returns 1 if any figure misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=STUDIES, help="(default: all)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    args = parser.parse_args()
    return max(STUDIES[name](["--write", f"--jobs={args.jobs}"]) for name in args.only or STUDIES)


if __name__ == "__main__":
    sys.exit(main())
