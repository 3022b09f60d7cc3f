"""Fuzz one target with atheris: `python -m fuzz TARGET FOLDER -max_total_time=300`.

FOLDER gains the starting inputs, all that reach new code, and each finding as a file named crash-*. Name such a file
in place of FOLDER to run it again. Other options go to libFuzzer.
"""

import logging
import sys
import warnings
from pathlib import Path

import atheris  # type: ignore[import-not-found, import-untyped, unused-ignore]

# Instrumenting takes seconds, so the host's code is left out for a target in the firmware.
_HOST_TARGETS = {
    "files",
    "recording",
    "products",
    "arguments",
    "caster",
    "stations",
    "board",
    "track",
    "marks",
    "events",
}
_HOST = ["lanefix", "tomllib"] if _HOST_TARGETS & set(sys.argv[1:2]) else []

# A decoder's modules load at its first message, which would be too late to instrument them.
with atheris.instrument_imports(include=[*_HOST, "lanefix_rover", "lanefix_models"]):
    from fuzz import board
    from fuzz.targets import TARGETS
    from lanefix_rover.app import commands, receiver_setup, reports, setting_rules, status  # noqa: F401
    from lanefix_rover.wire import rtcm_legacy  # noqa: F401


def main() -> None:
    """Run until the time is up, or the first finding."""
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
    target, seeds = TARGETS[sys.argv[1]]
    place = Path(sys.argv[2])
    if not place.is_file():
        place.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds()):
            (place / f"seed-{number}").write_bytes(seed)
    for kernels in board.checked_viper():
        for kernel in vars(kernels).values():
            if hasattr(kernel, "__wrapped__"):
                atheris.instrument_func(kernel.__wrapped__)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup(
        [sys.argv[0], f"-artifact_prefix={place}/", "-timeout=20", "-print_final_stats=1", *sys.argv[2:]], target
    )
    atheris.Fuzz()


main()
