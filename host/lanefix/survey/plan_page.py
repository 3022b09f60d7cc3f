"""A plan as a table of text, and as one HTML file that works offline."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import geodetic
from lanefix.report.page import Chart, Paragraph, Table, write_page
from lanefix.survey.planning import DURATIONS_S, Forecast, Outlook

# The field, its heading, the units of that heading in one of the field's, and its decimals.
_COLUMNS = (
    ("satellites", "Satellites", 1, 0),
    ("gdop", "GDOP", 1, 1),
    ("pdop", "PDOP", 1, 1),
    ("float_sigma_m", "Float σ, m", 1, 2),
    ("fixed_sigma_m", "Fixed σ, mm", 1000, 0),
    ("code_bias_m", "Code bias, m", 1, 1),
    ("phase_bias_m", "Phase bias, mm", 1000, 0),
    ("time_to_fix_s", "Time to fix, s", 1, 0),
)
_TICKS = [digit * 10.0**power for power in range(-3, 4) for digit in (1, 2, 5)]  # of a logarithmic axis
_NAMES = {
    "float_sigma_m": "before fixing",
    "fixed_sigma_m": "after fixing",
    "code_bias_m": "code, before fixing",
    "phase_bias_m": "phase, after fixing",
}


def plan_table(forecasts: Sequence[Forecast]) -> Table:
    """The forecasts as text. A dash stands for no value."""
    rows = [
        [one.start.isoformat(timespec="seconds")]
        + ["-" if getattr(one, name) is None else f"{getattr(one, name) * unit:.{n}f}" for name, _, unit, n in _COLUMNS]
        for one in forecasts
    ]
    return Table("Every start", ["Start, GPS time", *(heading for _, heading, _, _ in _COLUMNS)], rows)


def plan_summary(forecasts: Sequence[Forecast]) -> str:
    """The day in a sentence or two."""
    waits_s = sorted(one.time_to_fix_s for one in forecasts if one.time_to_fix_s)
    never = len(forecasts) - len(waits_s)
    text = f"At {never} of {len(forecasts)} starts, {DURATIONS_S[-1] // 60} minutes are not enough." if never else ""
    if waits_s:
        spread = f" to {waits_s[-1]:g} s, typically {waits_s[len(waits_s) // 2]:g}" if waits_s[-1] > waits_s[0] else ""
        text = f"A reliable fix takes {waits_s[0]:g}{spread} s. {text}"
    return text.strip()


def write_plan(path: StrPath, forecasts: Sequence[Forecast], outlook: Outlook, inputs: Iterable[StrPath] = ()) -> None:
    """Write the page whole or not at all, and never over one of `inputs`."""
    latitude_deg, longitude_deg, _ = geodetic(outlook.ecef_m)
    given = (
        f"Latitude {latitude_deg:.3f}°, longitude {longitude_deg:.3f}°, {outlook.baseline_m / 1000:g} km from the "
        f"base. Systems {outlook.systems} on {outlook.bands} every {outlook.interval_s:g} s, open sky above "
        f"{outlook.elevation_mask_deg:g}°, ionosphere {outlook.ionosphere_ppm:g} ppm."
    )
    occupation = f"For an occupation of {outlook.seconds:g} s."
    detectable = "The smallest constant error on the worst-checked signal that a test finds four times in five."
    blocks: list[Paragraph | Chart | Table] = [
        Paragraph(f"{plan_summary(forecasts)} {given}"),
        _chart(forecasts, "Time to a reliable fix", "s", "A gap means over an hour.", "time_to_fix_s"),
        _chart(forecasts, "Satellites", "", "", "satellites"),
        _chart(forecasts, "Dilution of precision", "", "", "gdop", "pdop"),
        _chart(forecasts, "Precision of the position", "m", occupation, "float_sigma_m", "fixed_sigma_m"),
        _chart(forecasts, "Detectable bias", "m", f"{occupation} {detectable}", "code_bias_m", "phase_bias_m"),
        plan_table(forecasts),
    ]
    write_page(path, f"Survey plan{f', {forecasts[0].start.date()}' if forecasts else ''}", blocks, inputs)


def _chart(forecasts: Sequence[Forecast], heading: str, unit: str, note: str, *names: str) -> Chart:
    starts = np.array([one.start for one in forecasts], dtype="datetime64[ms]")
    line = {"mode": "lines+markers", "marker": {"size": 3}, "line": {"shape": "hv"}, "showlegend": len(names) > 1}
    traces = [
        {"x": starts, "y": [getattr(one, name) for one in forecasts], "name": _NAMES.get(name, name.upper()), **line}
        for name in names
    ]
    scale: dict[str, Any] = {"type": "log", "tickvals": _TICKS} if unit else {"rangemode": "tozero"}
    layout = {"xaxis": {"type": "date", "title": {"text": "GPS time"}}, "yaxis": {"title": {"text": unit}, **scale}}
    return Chart(heading, traces, layout, note, 260)
