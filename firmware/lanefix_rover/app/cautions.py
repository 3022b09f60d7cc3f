"""Warnings about settings that are valid, but will probably not do what the user wants."""

from lanefix_rover.solution import FIXED, Solution
from lanefix_rover.wire import nmea

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.parts import Parts
    from lanefix_rover.app.settings import Settings

_BITS_A_BYTE = 10  # with the start and stop bits
_USABLE_PERCENT = 95  # of the link's time; the rest lets it catch up after an epoch that came late
_SATELLITES = 24  # the most that the engine uses
_SATELLITES_A_SYSTEM = 12  # about the most that one system has in view
_IN_VIEW = 36  # of all systems
_GSV_BYTES = 19  # for each of those
_NAV_SAT_BYTES = 12


def cautions(settings: "Settings", name: str = "") -> list[str]:
    """A sentence for each doubtful choice. With a `name`, only for those in which that setting has a part."""
    found = [check(settings) for check, names in _CHECKS if not name or name in names]
    return [text for text in found if text]


def wiring_cautions(app: "Parts") -> list[str]:
    """The same for a second receiver, which is taken on only as the board starts."""
    settings, board = app.settings, app.hardware.board
    is_wanted, found = _has_second(settings), []
    if is_wanted and "no_corrections" in board:
        return ["a computer takes one receiver; log both, and use lanefix replay --second-antenna"]
    if is_wanted != bool(app.second):
        found.append(
            "the second receiver is turned %s at the next start: save, then reset board" % ("off", "on")[is_wanted]
        )
    if is_wanted and "second" not in board and not (settings["nmea_usb"] == "on" or settings["nmea_port"]):
        found.append("the second receiver takes the link's UART, so nothing is sent; set nmea_usb on, or nmea_port")
    return found


def _has_second(settings: "Settings") -> bool:
    return settings.chosen("second_receiver") == "on" and settings["role"] == "rover"


def _heading_without_second(settings: "Settings") -> str:
    is_asked = settings.chosen("antenna_distance_m") or settings.chosen("heading_offset_deg")
    if _has_second(settings) or not (is_asked or "HDT" in settings["sentences"] or "THS" in settings["sentences"]):
        return ""
    return "a heading needs two antennas; set second_receiver on"


def _slow_link(settings: "Settings") -> str:
    rate_hz, size = settings["rate_hz"], _epoch_bytes(settings)
    least_baud = 100 * _BITS_A_BYTE * (size * rate_hz + _sky_bytes(settings)) // _USABLE_PERCENT
    if settings["link_baud"] >= least_baud or settings["role"] == "base":
        return ""
    return (
        "link_baud %d is too slow for about %d bytes of %s at rate_hz %d, so epochs will be left out; "
        "raise link_baud above %d, lower rate_hz, or send fewer sentences"
    ) % (settings["link_baud"], size, "output" if settings["ubx"] else "NMEA", rate_hz, least_baud)


def _epoch_bytes(settings: "Settings") -> int:
    """The length of the chosen messages for a rover that is fixed and moving under an open sky."""
    systems = [system for system, letter in enumerate("GRECJ") if letter in settings["systems"]]
    count = min(_SATELLITES, _SATELLITES_A_SYSTEM * len(systems))
    solution = Solution(2400, 0)
    solution.quality, solution.age_ms, solution.hdop, solution.vdop = FIXED, 1000, 1.0, 1.0
    solution.satellites = tuple(64 * systems[at % len(systems)] + at // len(systems) for at in range(count))
    solution.velocity_enu_mps = (-3.0, -3.0, 0.0)
    solution.covariance_enu_m2 = (1e-4, 1e-4, 4e-4, 0.0, 0.0, 0.0)
    solution.heading_deg = 180.0 if _has_second(settings) else None
    is_short, place = settings["nmea_length"] == "short", (0, 0, 5_000_000)  # 500 m up
    size = len(nmea.sentences(solution, 0, settings["sentences"], 500_000, is_short, place))
    if settings["ubx"]:
        from lanefix_rover.wire.ubx_nav import TABLE

        size += sum([row[1] for row in TABLE.values() if row[0] in settings["ubx"]])
    return size


def _sky_bytes(settings: "Settings") -> int:
    """GSV and NAV-SAT, which come once a second."""
    each = _GSV_BYTES * ("GSV" in settings["sentences"]) + _NAV_SAT_BYTES * ("NAV-SAT" in settings["ubx"])
    return each * min(_IN_VIEW, _SATELLITES_A_SYSTEM * len(settings["systems"]))


def _server_without_network(settings: "Settings") -> str:
    if not settings["nmea_port"] or settings["wifi_ssid"]:
        return ""
    return "nmea_port serves only on Wi-Fi; set wifi_ssid on a board that has it, or use lanefix console --serve"


def _push_without_network(settings: "Settings") -> str:
    if "push_host" not in settings.changed or settings["wifi_ssid"]:
        return ""
    return "push_host is reached only on Wi-Fi; set wifi_ssid on a board that has it, or use lanefix base --push"


def _decimal_comma(settings: "Settings", name: str = "base_position") -> str:
    """Spaces part the numbers, and so does a comma between whole numbers, which may be meant as a decimal point."""
    text = settings.shown(name)
    words = [word.strip(",") for word in text.split() if word.strip(",")]
    if len(words) < 2 or not any("," in word and "." not in word for word in words):
        return ""
    return name + (" is read as the three numbers %s, %s and %s; if a comma is a decimal mark, write a point") % tuple(
        text.replace(",", " ").split()
    )


# Each check, and the settings that it reads.
_CHECKS: "tuple[tuple[Callable[[Settings], str], tuple[str, ...]], ...]" = (
    (_slow_link, ("rate_hz", "link_baud", "sentences", "nmea_length", "systems", "ubx")),
    (_heading_without_second, ("sentences", "antenna_distance_m", "heading_offset_deg")),
    (_server_without_network, ("nmea_port",)),
    (_push_without_network, ("push_host",)),
    (_decimal_comma, ("base_position",)),
    (lambda settings: _decimal_comma(settings, "station_position"), ("station_position",)),
    (lambda settings: _decimal_comma(settings, "antenna_offset_m"), ("antenna_offset_m",)),
)
