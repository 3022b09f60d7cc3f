"""Starts the application's parts, and puts changed settings into effect. Loaded only while that is done."""

from lanefix_rover.app import steps
from lanefix_rover.app.optional import has_file, unload
from lanefix_rover.app.settings import ANTENNAS_NAME, USER_NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.parts import Parts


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
    steps.load_rover()
    if has_file(folder + ANTENNAS_NAME):
        from lanefix_rover.app.antennas import Antennas

        app.antennas = Antennas(folder + ANTENNAS_NAME, app.settings)
    app.new_engine(False)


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
    elif settings.engine_options() != old_options:
        app.new_engine()
    app.has_new_role = not app.base and (settings["role"] == "base" or bool(app.survey))
    if name in ("", "rate_hz", "receiver", "forward_corrections"):
        app.receiver.set_up_again()
        _start_forwarder(app)
    if name == "nmea_port" or name.partition("_")[0] in ("", "wifi", "caster"):
        _start_network(app, name.partition("_")[0])
    app.output.apply_settings()


def start_log(app: "Parts", to_host: bool) -> None:
    """Begin a recording, with a new engine so that a replay starts from the same state. Raises OSError."""
    app.stop_log("off")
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
