"""A replay's trace: JSON lines with each update's inputs, tests and decisions. See docs/reference/json.md."""

import json
import math
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from lanefix.errors import FirmwareError, MicroPythonError
from lanefix.formats.atomic import StrPath, atomic_write
from lanefix.formats.solutions.results import EpochResult
from lanefix_models import signals
from lanefix_rover.engine.fixing import state
from lanefix_rover.engine.sky.signals import satellite_of, signal_of
from lanefix_rover.explanations import explain

VERSION = 2

OnUpdate = Callable[[Sequence[bytes]], None]  # takes the items of `lanefix_rover.engine.trace.capture`
Columns = dict[str, tuple[Any, ...]]

_STATES = {
    state.FLOAT: "float",
    state.TENTATIVE: "tentative",
    state.FIXED: "fixed",
    state.HELD: "held",
    state.RECOVERING: "recovering",
}
_REMEDIES = {
    state.NOTHING: None,
    state.READMIT: "readmit",
    state.EXCLUDE_THE_WORST: "exclude the worst",
    state.TRY_A_SUBSET: "try a subset",
    state.START_AGAIN: "start again",
}


def traced(path: StrPath, play: Callable[[OnUpdate], Iterable[EpochResult]]) -> Iterator[EpochResult]:
    """The results of `play`, with their trace written meanwhile. A failure of the firmware keeps the trace up to it."""
    failure = None
    with atomic_write(path) as file:

        def write(line: dict[str, Any]) -> None:
            file.write(json.dumps(_plain(line), allow_nan=False) + "\n")

        write({"kind": "header", "format": "lanefix-trace", "version": VERSION})
        try:
            for result in play(lambda items: write(_update(dict(map(_column, items))))):
                if events := [_event(*event) for event in result.solution.events]:
                    write({"kind": "events", "tow_ms": result.solution.tow_ms, "events": events})
                yield result
        except (FirmwareError, MicroPythonError) as error:
            failure = error
            write({"kind": "failure", "traceback": str(error)})
    if failure:
        raise failure


def _column(item: bytes) -> tuple[str, tuple[Any, ...]]:
    name, _, rest = item.partition(b" ")
    return name.decode(), struct.unpack(f"<{len(rest) // 4}{chr(rest[0])}", rest[1:])


def _update(columns: Columns) -> dict[str, Any]:
    def single(names: str) -> dict[str, Any]:
        return {name: columns[name][0] for name in names.split()}

    one = single("reason state remedy outlier_slot was_committed has_broken_down")
    slots = [slot for slot, key in enumerate(columns["keys"]) if key >= 0]
    unknowns = zip(reversed(columns["roots"]), reversed(columns["errors"]), strict=True)
    return {
        "kind": "update",
        **single("tow_ms"),
        "inputs": single("base_tow_ms age_s baseline_m since_update_s unbroken_arcs")
        | {"signals": [_signal(columns, slot) for slot in slots]},
        "tests": single("ambiguities candidates fixed_ambiguities success_rate chi_square factor odds")
        | dict(zip(("failure_rate", "least_factor", "most_chi_square", "least_share"), columns["terms"], strict=True))
        | single("phase_factor change_factor ionosphere_ppm")
        | {"integers": [_integer(abs(root), error) for root, error in unknowns][: columns["ambiguities"][0]]},
        "decisions": {
            "is_fixed": not (one["reason"] or one["has_broken_down"]),
            "reason": explain(one["reason"])[0] if one["reason"] else None,
            "state": _STATES[one["state"]],
            "remedy": _REMEDIES[one["remedy"]],
            "outlier": _name(columns["keys"][one["outlier_slot"]]) if one["outlier_slot"] >= 0 else None,
            "was_committed": bool(one["was_committed"]),
            "has_broken_down": bool(one["has_broken_down"]),
            "step_enu_m": columns["step_m"],
            "fault_m": columns["fault_m"],
            "sigma_enu_m": [_root(variance) for variance in columns["variances_m2"]],
        },
    }


def _signal(columns: Columns, slot: int) -> dict[str, Any]:
    def of(name: str) -> Any:
        return columns[name][slot]

    signal = {
        "signal": _name(of("keys")),
        "elevation_deg": math.degrees(math.asin(max(-1.0, min(of("sin_el"), 1.0)))),
        "code_residual_m": of("code_m"),
        "code_sigma_m": _root(1 / of("code_weights")) if of("code_weights") else None,
    }
    if not of("measured"):
        return signal
    return signal | {
        "arc": of("arcs"),
        "arc_age_s": of("arc_age_s"),
        "phase_m": of("phase_m"),
        "phase_sigma_m": _root(of("phase_m2")),
        "slip_test_sigmas": _root(of("slip_tests")),
        "phase_residual_m": of("residuals_m"),
        "has_half_cycle": bool(of("half_open")),
        "may_be_fixed": not of("unknown_bias"),
        "excluded_s": max(of("excluded_s"), 0.0),
    }


def _integer(root: float, error_sigmas: float) -> dict[str, Any]:
    return {"sigma_cycles": 1 / root if root else None, "error_sigmas": error_sigmas}


def _event(reason: int, satellite: int, signal: int) -> dict[str, Any]:
    return {"reason": explain(reason)[0], "signal": _signal_name(satellite, signal) if satellite >= 0 else None}


def _name(key: int) -> str | None:
    return _signal_name(satellite_of(key), signal_of(key)) if key >= 0 else None


def _signal_name(satellite: int, signal: int) -> str:
    return f"{signals.satellite_name(satellite)} {signals.signal_code(signals.system_of(satellite), signal)}"


def _root(variance: float) -> float:
    return math.sqrt(variance) if variance >= 0 else math.nan


def _plain(value: Any) -> Any:
    """Floats to the digits that 32 bits hold, and null for those that are no numbers."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
