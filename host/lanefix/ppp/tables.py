"""The atmosphere as CSV files, version 1. Later versions may only add columns at the end."""

from collections.abc import Iterable, Mapping

import numpy as np

from lanefix.formats.atomic import StrPath, atomic_write
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats, Ints
from lanefix.ppp.result import Result
from lanefix_models import signals


def write_troposphere(path: StrPath, result: Result) -> None:
    """Write each epoch's total and wet zenith delay, their σ and the two gradients."""
    columns = {
        "gps_time": _times(result.time_ns),
        "zenith_m": _numbers(result.zenith_m),
        "wet_m": _numbers(result.wet_m),
        "sigma_m": _numbers(result.zenith_sigma_m),
        "gradient_east_m": _numbers(result.gradients_m[:, 0], 5),
        "gradient_north_m": _numbers(result.gradients_m[:, 1], 5),
    }
    _write(path, columns, result)


def write_ionosphere(path: StrPath, result: Result) -> None:
    """Write each satellite's slant delay on L1 at each epoch, from the code and from the phase."""
    delays = result.slant_delays()
    columns = {
        "gps_time": _times(delays.time_ns),
        "satellite": map(signals.satellite_name, delays.satellite.tolist()),
        "azimuth_deg": _numbers(delays.azimuth_deg, 2),
        "elevation_deg": _numbers(delays.elevation_deg, 2),
        "code_l1_m": _numbers(delays.code_m, 3),
        "code_sigma_m": _numbers(delays.code_sigma_m, 3),
        "phase_l1_m": _numbers(delays.phase_m),
        "phase_sigma_m": _numbers(delays.phase_sigma_m, 3),
        "satellite_bias_removed": _numbers(delays.satellite_bias_known.astype(float), 0),
        "receiver_bias_removed": _numbers(delays.receiver_bias_known.astype(float), 0),
    }
    _write(path, columns, result)


def _times(time_ns: Ints) -> Iterable[str]:
    return (times.to_datetime(each).isoformat(timespec="milliseconds") for each in time_ns.tolist())


def _numbers(values: Floats, decimals: int = 4) -> Iterable[str]:
    return (f"{value:.{decimals}f}" if np.isfinite(value) else "" for value in values)


def _write(path: StrPath, columns: Mapping[str, Iterable[str]], result: Result) -> None:
    with atomic_write(path, inputs=result.inputs) as file:
        file.write(",".join(columns) + "\n")
        file.writelines(",".join(row) + "\n" for row in zip(*columns.values(), strict=True))
