"""Starts the application's parts, and puts changed settings into effect. Loaded only while that is done."""

from lanefix_models.compat import const
from lanefix_rover.app import steps
from lanefix_rover.app.inlet import CHUNK_BYTES, Inlet
from lanefix_rover.app.optional import has_file, unload
from lanefix_rover.app.settings import ANTENNAS_NAME, USER_NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.parts import Parts

_SECOND_BYTES = const(76_000)  # of the heap, for a second receiver and its engine
_MORE_NAMES = const(90)
_LEAST_NURSERY_BYTES = const(32_768)  # a Pico 2 W then has little more
# With so little heap left, code that came later would break up the nursery.
_SOON_NEEDED = "wire.rawx wire.sfrbx app.terminal app.usb_input app.usb_frames"


def start_role(app: "Parts") -> None:
    """Read the settings, and then become a base, or load the rover's code and make its first engine."""
    from lanefix_rover.app.settings_file import load

    folder = app.hardware.board["folder"]
    app.complaints = load(folder, app.settings)
    unload("app.settings_file")
    if app.settings["role"] == "base":
        from lanefix_rover.app.base.role import follow_role

        follow_role(app, True)
    if app.base:
        return
    if wants_second(app):
        _start_second(app)
    steps.load_rover()
    if has_file(folder + ANTENNAS_NAME):
        from lanefix_rover.app.antennas import Antennas

        app.antennas = Antennas(folder + ANTENNAS_NAME, app.settings)
    app.new_engine(False)
    for name in _SOON_NEEDED.split() if app.second else ():
        __import__("lanefix_rover." + name)


def wants_second(app: "Parts") -> bool:
    """Whether the settings ask for a second receiver, on a board that can have one."""
    is_on = app.settings.chosen("second_receiver") == "on"
    return is_on and app.settings["role"] == "rover" and "no_corrections" not in app.hardware.board


def start_the_rest(app: "Parts") -> None:
    """Each part is started alone, so that one which fails cannot hold up the others."""
    for start in _STARTS:
        try:
            start(app)
        except Exception as error:
            app.note_error(error)


def apply(app: "Parts", name: str, old_options: object) -> None:
    """Put a changed setting into effect, or all of them when `name` is empty."""
    settings = app.settings
    if app.journal:
        app.journal.settings(settings)
    if app.base:
        app.base.apply(name)
    elif settings.engine_options() != old_options or app.second and app.second.options() != app.second.applied:
        app.new_engine()
    app.has_new_role = not (app.base or app.second) and (settings["role"] == "base" or bool(app.survey))
    if name in ("", "rate_hz", "receiver", "forward_corrections"):
        app.receiver.set_up_again()
        if app.second:
            app.second.receiver.set_up_again()
        _start_forwarder(app)
    if name == "nmea_port" or name.partition("_")[0] in ("", "wifi", "caster"):
        _start_network(app, name.partition("_")[0])
    app.output.apply_settings()


def start_log(app: "Parts", to_host: bool) -> None:
    """Begin a recording, with a new engine so that a replay starts from the same state. Raises OSError."""
    app.stop_log("off")
    if app.heap.is_tight:
        app.heap.be_careful()
    from lanefix_rover.app.journal import Journal

    try:
        app.journal = Journal(app.hardware, to_host, app.settings)
    except OSError as error:
        app.stop_log("stopped: %s" % error)
        raise
    app.log_status = "recording to " + app.journal.name
    if app.base:
        app.base.begin_recording()
    else:
        app.new_engine()


def _start_second(app: "Parts") -> None:
    app.heap.is_tight = True
    app.heap.reserve(_SECOND_BYTES, _LEAST_NURSERY_BYTES)
    from lanefix_rover.app.second_receiver import SecondReceiver
    from lanefix_rover.wire.heading import heading_sentences

    # MicroPython's table of names will have to grow, and would later find no room for that.
    for number in range(_MORE_NAMES):
        hasattr(app, "_%d_" % number)
    app.second = SecondReceiver(app.hardware, app.settings)
    app.output.heading_text = heading_sentences
    if app.second.takes_link:
        app.corrections.radio = Inlet(app.hardware.link, CHUNK_BYTES, 0)
        app.output.link.is_wired = False


def _start_network(app: "Parts", changed: str = "") -> None:
    """Use Wi-Fi as the settings say. Those that begin with `changed` are new, or all of them if that is empty."""
    if app.hardware.board["wifi"] and not app.base:
        from lanefix_rover.app.networking import restart

        restart(app.corrections, app.output, app.settings, app.hardware.board, changed)
        unload("app.networking")


def _start_forwarder(app: "Parts") -> None:
    app.corrections.forwarder = None
    if app.settings["forward_corrections"] == "on":
        from lanefix_rover.app.forwarder import Forwarder

        app.corrections.forwarder = Forwarder(app.receiver)
    unload("app.forwarder")


def _start_user_code(app: "Parts") -> None:
    if has_file(app.hardware.board["folder"] + USER_NAME):
        from lanefix_rover.app.user_code import UserCode

        app.user = UserCode(app.hardware, app.settings)
        app.listeners.append(app.user.take)


def _start_log_at_boot(app: "Parts") -> None:
    if app.settings["log_at_boot"] == "on":
        try:
            start_log(app, False)
        except OSError:
            app.hardware.say("log " + app.log_status)


_STARTS: "tuple[Callable[[Parts], None], ...]" = (
    lambda app: app.output.apply_settings(),
    _start_network,
    _start_forwarder,
    _start_user_code,
    _start_log_at_boot,
)
